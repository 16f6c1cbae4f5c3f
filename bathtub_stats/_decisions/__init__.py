"""Burn-in, replacement and forecasts."""
