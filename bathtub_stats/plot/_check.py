"""Failures seen against failures expected."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from bathtub_stats._answers.answer import Answer
from bathtub_stats._answers.check import Check, check_of
from bathtub_stats._common.notes import Note
from bathtub_stats._common.numerics import quiet

from ._canvas import DATA_COLOUR, axes, finish, hazard_age_label, literal
from ._fonts import find_fonts

_MOST_LABELS = 30
_FEWEST_BANDS = 3  # the test needs more failures in each band than a picture does


def _in_finer_bands(answer: Answer, checked: Check) -> Check:
    if answer._real_rows is None or not answer.data.n_failed:
        return checked
    fewest = min(checked.expected.sum() / (_FEWEST_BANDS + 2), 1.0)
    return check_of(answer._checked_sample, answer._typical, fewest)


@quiet
def check(answer: Any, *, ax: Any = None) -> Any:
    """Plot the failures in each band of age, against those that the model expects.

    The bars show the range that chance allows. Very few failures are drawn in finer bands than the
    test uses.

    Parameters
    ----------
    answer : answer, regression, Groups or Check
        What to check, or the result of its ``check()``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    residuals : Another view of the fit.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> fit = bs.censored_fit(bs.chen, bs.datasets.aarset())
    >>> bs.plot.check(fit).get_ylabel()
    'failures'
    """
    checked = answer.check() if hasattr(answer, "check") else answer
    if not isinstance(checked, Check):
        raise TypeError(f"Expected an answer with data to check, not a {type(answer).__name__}.")
    pvalue = checked.pvalue
    if isinstance(answer, Answer) and checked.observed.size < _FEWEST_BANDS:
        checked = _in_finer_bands(answer, checked)
    ax = axes(ax)
    bands = np.arange(checked.observed.size)
    expected = checked.expected
    low, high = stats.poisson.interval(0.95, np.maximum(expected, 1e-9))
    ax.bar(bands, high - low, 0.7, low, alpha=0.25, label="expected, with its 95% range")
    ax.hlines(expected, bands - 0.35, bands + 0.35)
    outside = (checked.observed < np.floor(low)) | (checked.observed > high)
    ax.plot(bands, checked.observed, "o", color=DATA_COLOUR, markersize=4, label="observed")
    ax.plot(bands[outside], checked.observed[outside], "o", color="C3", markersize=5)
    # On a root scale, chance is about as wide in every band.
    ax.set_yscale("function", functions=(lambda count: np.sqrt(np.abs(count)), np.square))
    ax.set_ylim(0, 1.1 * max(high.max(), checked.observed.max(), 1))
    whose = {owner for owner, *_ in checked._bands}
    ages = Note("band of {age}", age=hazard_age_label(answer))
    if len(whose) == 1 and any(whose):
        ages = Note("bands of {whose}{in_unit}", whose=whose.pop())
        checked = replace(checked, _bands=[("", *band[1:]) for band in checked._bands])
    finish(ax, Note("{ages} (p = {p:.2g})", ages=ages, p=pvalue), "failures")
    step = 1 + bands.size // _MOST_LABELS
    labels = list(map(literal, checked.labels[::step]))
    ax.set_xticks(
        bands[::step], labels, rotation=60, ha="right", rotation_mode="anchor", fontsize="x-small"
    )
    find_fonts(ax)
    return ax
