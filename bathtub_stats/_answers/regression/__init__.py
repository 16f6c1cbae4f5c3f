"""Covariates: one more term in the likelihood, searched by the same engine."""
