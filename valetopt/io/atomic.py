"""Writes files whole or not at all.

The bytes go to a hidden file beside the target, reach the disk, and only then take its name.
`tempfile` would make that file private, and leaves links, pipes and Windows' locks to its caller.
"""

import errno
import io
import os
import re
import stat
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from valetopt.model.errors import Fault, InputError

StrPath = str | os.PathLike[str]
PATH = str, os.PathLike  # the same, for a check of types

_STANDARD_STREAMS = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}
_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/(\d{1,9})")
_LONGEST_NAME = 255

# Windows cannot replace a file that is open, and virus scanners open each new one for a moment.
_OPEN_FILES_ARE_LOCKED = sys.platform == "win32"
_PAUSES_SECONDS = 0, 0.01, 0.04, 0.15, 0.8


def write_bytes(path: StrPath, data: bytes) -> None:
    with open_output(path) as file:
        file.write(data)


def write_text(path: StrPath, text: str) -> None:
    """Write the text as UTF-8, with its line ends as they are given."""
    write_bytes(path, text.encode())


@contextmanager
def open_output(path: StrPath) -> Iterator[BinaryIO]:
    """Yield a binary file that becomes `path` if the block ends without an error."""
    with Batch() as batch, batch.open(path) as file:
        yield file


class Batch:
    """Files that belong together: none takes its name until all are on the disk.

    A symbolic link is followed, and a file that is replaced hands on its permissions. A pipe, a
    device or "-" (standard output) cannot be replaced, and gets its bytes once they are complete.
    """

    def __init__(self) -> None:
        self._drafts: list[tuple[StrPath, Path, Path]] = []

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, kind: object, *details: object) -> None:
        try:
            if kind is None:
                for path, draft, target in self._drafts:
                    with _naming(path):
                        _replace(draft, target)
                for folder in {target.parent for _, _, target in self._drafts}:
                    _sync_folder(folder)
        finally:
            for _, draft, _ in self._drafts:
                with suppress(OSError):
                    draft.unlink()

    @contextmanager
    def open(self, path: StrPath) -> Iterator[BinaryIO]:
        with _naming(path):
            if is_stream(path):
                buffer = io.BytesIO()
                yield buffer
                _pour(path, buffer.getvalue())
                return
            target = _target(path)
            draft = _draft_beside(target)
            self._drafts.append((path, draft, target))
            with draft.open("xb") as file:
                _inherit(draft, target)
                yield file
                file.flush()
                os.fsync(file.fileno())


def check_output(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Raise `InputError` now if `path` cannot be written later, or is one of `inputs`."""
    place = os.fspath(path)
    if not place:
        raise InputError("the name of the output file is empty")
    try:
        if (descriptor := _descriptor(path)) is not None:
            os.fstat(descriptor)
        elif is_stream(path):
            _require_writable(path)
        elif any(same_file(path, other) for other in inputs):
            raise InputError(Fault(place, "this is one of the inputs. Give another output name."))
        else:
            target = _target(path)
            if _OPEN_FILES_ARE_LOCKED and target.exists():
                _replace(target, target)  # changes nothing, and fails as the real one would
            draft = _draft_beside(target)
            try:
                draft.write_bytes(b"\n")
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise InputError(Fault(place, f"cannot be written: {cause}")) from None


def same_file(one: StrPath, other: StrPath) -> bool:
    """Return whether two names lead to one file, which need not exist yet."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def is_standard_output(path: StrPath) -> bool:
    return _descriptor(path) == 1


@contextmanager
def _naming(path: StrPath) -> Iterator[None]:
    """Make an error name the file that was asked for, not its draft."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _descriptor(path: StrPath) -> int | None:
    match = _DESCRIPTOR.fullmatch(os.fspath(path))
    return int(match[1]) if match else _STANDARD_STREAMS.get(os.fspath(path))


def is_stream(path: StrPath) -> bool:
    if _descriptor(path) is not None:
        return True
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def _pour(path: StrPath, data: bytes) -> None:
    # Opening /dev/stdout by name would empty a file that the shell appends to.
    descriptor = _descriptor(path)
    if descriptor is not None and sys.stdout:
        sys.stdout.flush()
    with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
        stream.write(data)


def _target(path: StrPath) -> Path:
    target = Path(os.path.realpath(path))
    if len(target.name) > _LONGEST_NAME:  # Windows may say only that there is no such file
        raise OSError(errno.ENAMETOOLONG, "its name is too long")
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise OSError(errno.EISDIR, "it is a folder, not a file")
    if target.exists():
        _require_writable(target)  # renaming alone would get round a read-only file
    return target


def _require_writable(path: StrPath) -> None:
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")


def _replace(draft: Path, target: Path) -> None:
    if not _OPEN_FILES_ARE_LOCKED:
        return os.replace(draft, target)
    for pause in _PAUSES_SECONDS:
        time.sleep(pause)
        with suppress(PermissionError):
            return os.replace(draft, target)
    raise OSError(errno.EACCES, "it is open in another program, or protected")


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(6).hex()}.tmp")


def _inherit(draft: Path, target: Path) -> None:
    """Give the draft the target's mode and owner, as far as the user's rights allow."""
    with suppress(OSError):
        old = target.stat()
        draft.chmod(stat.S_IMODE(old.st_mode))
        if sys.platform != "win32":
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)


def _sync_folder(folder: Path) -> None:
    """Make the new name last through a power cut, where the system can do that."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
