"""Curves of the log hazard with normal priors, in levels: their likelihood, and their sampler."""
