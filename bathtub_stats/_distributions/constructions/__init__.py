"""Ways to build new lifetime distributions, from formulas and from other distributions."""
