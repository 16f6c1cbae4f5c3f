"""The base class of every distribution here, and the ways to build new ones."""
