"""The answer when no model is known: formulas and a flexible hazard, weighed by the data."""
