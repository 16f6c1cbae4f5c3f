"""Run the pieces of a long job here, on a process pool, or on a caller's cluster."""

import numbers
from collections.abc import Callable, Iterable, Sequence
from concurrent import futures
from contextlib import ExitStack
from typing import Any, TypeAlias

Workers: TypeAlias = int | Callable[..., Iterable[Any]]


def run_all(
    function: Callable[[Any], Any], jobs: Sequence[Any], workers: Workers, progress: bool
) -> list[Any]:
    """function(job) for each job, in order."""
    with ExitStack() as stack:
        bar = stack.enter_context(_progress_bar(len(jobs))) if progress else None
        results = []
        for result in _mapper(workers, stack)(function, jobs):
            # Dask's Client.map gives futures.
            results.append(result.result() if hasattr(result, "result") else result)
            if bar is not None:
                bar.update()
        return results


def _mapper(workers: Workers, stack: ExitStack) -> Callable[..., Iterable[Any]]:
    if callable(workers):
        return workers
    if not isinstance(workers, numbers.Integral) or not (workers >= 1 or workers == -1):
        raise ValueError(
            "workers must be a positive integer, -1 for all processors, or a map-like callable, "
            f"not {workers!r}."
        )
    if workers == 1:
        return map
    pool = futures.ProcessPoolExecutor(None if workers == -1 else int(workers))
    stack.callback(pool.shutdown, cancel_futures=True)
    return pool.map


def _progress_bar(total: int) -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError(
            "progress=True needs tqdm: pip install 'bathtub_stats[progress]'"
        ) from error
    return tqdm(total=total, leave=False)
