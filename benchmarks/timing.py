"""Time two jobs in one run, and print their ratio."""

import contextlib
import io
import time
import warnings


def timed(job, budget=2.0, runs=2):
    """The best time of as many runs as fit in the budget (`runs` at least), and the result."""
    times = []
    while len(times) < runs or (sum(times) < budget and len(times) < 200):
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def row(job, rival, ours, theirs, target, cost=False):
    """`theirs` is a job, or the time and the result of one that has run."""
    mine, my_result = timed(ours)
    other, their_result = timed(theirs) if callable(theirs) else theirs
    ratio = f"costs {mine / other:.1f}" if cost else f"{other / mine:.1f}x faster"
    results = [
        f"{result:.3f}" if isinstance(result, float) else result
        for result in (my_result, their_result)
        if isinstance(result, float | str)
    ]
    print(
        f"| {job} | {rival} | {mine * 1e3:.4g} | {other * 1e3:.4g} | {ratio} | {target} | "
        f"{'; '.join(results)} |",
        flush=True,
    )
