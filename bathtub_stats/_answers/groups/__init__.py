"""An answer for each lot, site or other group of units."""
