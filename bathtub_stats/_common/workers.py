"""Run the pieces of a long job here, on a process pool, or on a caller's cluster."""

import multiprocessing
import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack
from functools import partial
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
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        os._exit(1)  # a worker is importing a script that has no guard; its parent will say so
    pool = futures.ProcessPoolExecutor(None if workers == -1 else int(workers))
    stack.callback(pool.shutdown, cancel_futures=True)
    return partial(_on_pool, pool)


def _on_pool(
    pool: futures.Executor, function: Callable[[Any], Any], jobs: Sequence[Any]
) -> Iterator[Any]:
    try:
        try:
            results = pool.map(function, jobs)
        except (ConnectionError, EOFError):  # from 3.14 the fork server imports the script itself
            raise futures.BrokenExecutor from None
        yield from results
    except futures.BrokenExecutor:
        raise RuntimeError(
            "The worker processes stopped. Each imports your script, so its work must stand under "
            "`if __name__ == '__main__':`, and the script must be a file. Add that guard, or use "
            "workers=1. If it is there, the machine may have run out of memory."
        ) from None


def _progress_bar(total: int) -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError(
            'progress=True needs tqdm: pip install "bathtub_stats[progress]"'
        ) from error
    return tqdm(total=total, leave=False)
