"""Ignore the warnings of one thread. `warnings.catch_warnings` acts on all, and races."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_lock = threading.Lock()
_threads: list[int] = []  # each silent thread, once for every level of nesting


class _WhenSilent(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return threading.get_ident() in _threads


class _AnyWarning(Warning, metaclass=_WhenSilent):
    """As a filter's category it matches every warning of a silent thread, and no other."""


@contextmanager
def silence() -> Iterator[None]:
    with _lock:
        _threads.append(threading.get_ident())
        warnings.simplefilter("ignore", _AnyWarning)
    try:
        yield
    finally:
        with _lock, suppress(ValueError):  # someone else may have reset the filters
            _threads.remove(threading.get_ident())
            if not _threads:
                warnings.filters.remove(("ignore", None, _AnyWarning, None, 0))  # type: ignore[attr-defined]
