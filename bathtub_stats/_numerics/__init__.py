"""Numerical helpers that know nothing of lifetimes."""

from typing import Any, TypeAlias

# An array or a scalar: the formulas broadcast, and numpy's stubs cannot follow which comes out.
Array: TypeAlias = Any

# Elements per pass over a long array, so that temporaries stay in the processor's cache.
BLOCK = 16_000
