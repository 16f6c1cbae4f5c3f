"""Results as plain JSON files."""
