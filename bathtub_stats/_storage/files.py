"""The saved file: its version, its checksum, and writing it whole or not at all."""

import hashlib
import json
import math
import os
import stat
import uuid
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bathtub_stats._common.numerics import quiet
from bathtub_stats._data.life_data import LifeData
from bathtub_stats._fitting.model import Model

from . import results
from .data import write_data
from .fields import plain

_FORMAT = "bathtub_stats"
_VERSION = 1
# In bytes: twice what the ten million rows that the reader takes would need.
SIZE_LIMIT = 1_000_000_000


def _as_json(value: Any) -> Any:
    """JSON has no infinity or NaN, so they become the words that `float` reads."""
    if isinstance(value, Model):
        raise TypeError(
            f"{value.name} cannot be saved: it is built from a function, a class or a frozen "
            "distribution of yours, and a saved file holds no code. Save the data, and fit again "
            "after loading them."
        )
    if isinstance(value, LifeData):
        return _as_json(plain(write_data(value)))
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else _as_json(value.tolist())
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _checksum(contents: Any) -> str:
    text = json.dumps(contents, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """If this fails, a file that was there is left as it was."""
    if isinstance(content, str):
        content = content.replace("\n", os.linesep).encode()
    try:
        mode = os.stat(path).st_mode if os.path.exists(path) else None
        if mode is not None and not stat.S_ISREG(mode):  # a pipe or a device must stay what it is
            with open(path, "wb") as stream:
                stream.write(content)
        else:
            _replace(Path(path).resolve(), content, mode)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error


def _replace(target: Path, content: bytes, mode: int | None) -> None:
    """The draft is private until it is whole. A new file then gets the user's usual permissions."""
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if mode is None:  # an empty file shows those, which only a racy call could otherwise tell
            draft.touch(exist_ok=False)
            mode = draft.stat().st_mode
            draft.unlink()
        with open(draft, "xb", opener=partial(os.open, mode=0o600)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.chmod(stat.S_IMODE(mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def save(value: Any, path: str | os.PathLike[str]) -> None:
    """Write data or a result to a JSON file, which every later version can `load`.

    Parameters
    ----------
    value : LifeData, frozen distribution, any answer, a ranking, a regression or groups
        A result carries its data, so intervals and plans can be computed from the file.
    path : path
        If the save fails, a file that was there stays whole. It keeps its permissions.

    Raises
    ------
    TypeError
        If the value holds a function of yours, as a fit of a `from_hazard` family does.

    See Also
    --------
    load : Read the file again.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.save(bs.censored_fit(bs.chen, bs.datasets.aarset()), "pump.json")
    >>> bs.load("pump.json").status
    'maximum'
    """
    kind, contents = _as_json(plain(results.write(value)))
    head = {"format": _FORMAT, "version": _VERSION, "kind": kind, "sha256": _checksum(contents)}
    text = json.dumps(head | {"contents": contents}, allow_nan=False) + "\n"
    _check_size(
        len(text), "The saved file would be", "Merge equal rows with counts, or use pickle."
    )
    write_whole(path, text)


def _check_size(size: int, subject: str, remedy: str) -> None:
    if size > SIZE_LIMIT:
        raise ValueError(f"{subject} larger than the limit of {SIZE_LIMIT / 1e6:,g} MB. {remedy}")


@quiet
def load(path: str | os.PathLike[str]) -> Any:
    """Read a file that `save` wrote. It runs no code from the file.

    Parameters
    ----------
    path : path
        The file.

    Returns
    -------
    object
        The data, distribution or result that was saved.

    Raises
    ------
    ValueError
        If the file is damaged, is not one of these, is in a newer format, or is over 1,000 MB.

    See Also
    --------
    save : Write such a file.

    Examples
    --------
    >>> import bathtub_stats as bs
    >>> bs.save(bs.datasets.aarset(), "devices.json")
    >>> bs.load("devices.json")
    <LifeData: 50 units, 50 failed, 0 censored>
    """
    name = os.fspath(path)
    content = bytearray()
    check = partial(_check_size, subject=f"{name} is", remedy="Is it a file that save wrote?")
    with open(path, "rb") as file:
        check(os.fstat(file.fileno()).st_size)
        while block := file.read(1 << 20):  # a pipe or a device tells no size
            content += block
            check(len(content))
    damaged = f"{name} is damaged, or was not written by save"
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{damaged}: it is not JSON ({error}).") from None
    if not isinstance(stored, dict) or stored.get("format") != _FORMAT:
        raise ValueError(f"{damaged}: it does not name the format {_FORMAT!r}.")
    version = stored.get("version")
    if isinstance(version, int) and version > _VERSION:
        raise ValueError(
            f"{name} is in format version {version}, which is newer than the {_VERSION} that this "
            "release reads. Upgrade bathtub_stats."
        )
    try:
        if version != _VERSION:
            raise ValueError(f"there is no format version {version!r}")
        if _checksum(stored["contents"]) != stored["sha256"]:
            raise ValueError("its contents do not match their checksum")
        return results.read(stored["kind"], stored["contents"])
    except (
        ArithmeticError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        RuntimeError,
    ) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"{damaged}: {cause}. Restore a copy, or save it again.") from None
