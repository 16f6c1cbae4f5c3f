"""An answer for each failure mode, or for each group of units."""
