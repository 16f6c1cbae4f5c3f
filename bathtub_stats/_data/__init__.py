"""Life data: what was observed, how it is read from files, and what it shows with no model."""
