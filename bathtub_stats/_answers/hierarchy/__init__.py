"""One model for members that are similar but not equal: groups, and repaired units."""
