"""Keeps travel times on disk, under a digest of everything that they were worked out from.

The files hold plain arrays with checksums. The caches of joblib and diskcache hold pickles, and
reading a pickle can run code.
"""

import hashlib
import os
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from valetopt.io.atomic import open_output

FOLDER_VARIABLE = "VALETOPT_CACHE"
LAYOUT = "times-1"  # to be changed if the same inputs come to give other arrays
MOST_BYTES = 1_000_000_000

Arrays = Sequence[Any]


def cached(inputs: Arrays, work_out: Callable[[], Arrays]) -> Arrays:
    """Return what `work_out` gives for these inputs, from an earlier run if one has kept it."""
    from platformdirs import user_cache_dir

    if not (folder := os.environ.get(FOLDER_VARIABLE, user_cache_dir("valetopt", False))):
        return work_out()
    digest = hashlib.sha256()
    for values in map(np.ascontiguousarray, inputs):
        digest.update(f"{values.dtype}{values.shape}".encode() + values.tobytes())
    path = Path(folder, f"{LAYOUT}-{digest.hexdigest()}.npz")
    # A file that is missing or damaged, or a folder that is full or read-only, only costs time.
    with suppress(OSError, ValueError, EOFError, KeyError, RuntimeError, zipfile.BadZipFile):
        return _load(path)
    arrays = work_out()
    if sum(values.nbytes for values in arrays) <= MOST_BYTES:
        with suppress(OSError):
            _store(path, arrays)
    return arrays


def _load(path: Path) -> Arrays:
    with path.open("rb") as file, np.load(file) as stored:
        arrays = [stored[f"arr_{at}"] for at in range(stored["count"])]
    with suppress(OSError):
        path.touch()
    return arrays


def _store(path: Path, arrays: Arrays) -> None:
    """Write the file whole or not at all, and drop those longest unused beyond MOST_BYTES."""
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    with open_output(path) as output:
        np.savez(output, *arrays, count=len(arrays))
    size, ours = 0, path.parent.glob(f"times-*-{'[0-9a-f]' * 64}.npz")
    for file in sorted(ours, key=lambda file: (file != path, -file.stat().st_mtime)):
        size += file.stat().st_size
        if size > MOST_BYTES and file != path:
            file.unlink()
