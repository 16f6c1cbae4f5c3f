"""Numbers with the digits that a reader needs."""

from typing import SupportsFloat


def chance(probability: float) -> str:
    """A percentage that never rounds to certainty."""
    if 0.005 < probability < 0.995:
        return f"{probability:.0%}"
    return "under 1%" if probability < 0.5 else "over 99%"


def rounded(value: SupportsFloat, digits: int = 3) -> str:
    """With this many significant digits, and no exponent for a number of everyday size."""
    short = float(f"{float(value):.{digits}g}")
    return f"{short:,.0f}" if 10 ** (digits - 1) <= abs(short) < 1e9 else f"{short:.{digits}g}"


def factor(value: float) -> str:
    """A ratio, with one more digit just above 1."""
    return rounded(value, 3 if 1 < value < 2 else 2)


def p_value(pvalue: float) -> str:
    return f"p = {pvalue:.2g}" if pvalue > 1e-4 else "p under 0.0001"


def counted(number: float, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,.10g} {noun}s"
