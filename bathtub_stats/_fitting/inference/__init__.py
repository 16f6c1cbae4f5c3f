"""Intervals, tests and draws for an estimate."""
