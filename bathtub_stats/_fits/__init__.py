"""The public ways to fit a model that the user names."""
