"""The base class, the catalogue of models, the ways to build more, and how a life ages."""
