"""Life data: what was observed, and how."""
