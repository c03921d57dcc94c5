"""How large a file may be. Each limit is checked before the memory for it is taken."""

import stat
from pathlib import Path

from valetopt.io.faults import reading_as, refuse, suggestion

MB = 1_000_000

MAX_SETTINGS_BYTES = 1 * MB
MAX_FILE_BYTES = 4_000 * MB
MAX_TEXT_BYTES = 250 * MB  # JSON and TNTP, which are held whole
MAX_WORKBOOK_BYTES = 100 * MB
MAX_UNPACKED_BYTES = 500 * MB
MAX_LINE_BYTES = 16 * MB
MAX_ROWS = 100_000_000
MAX_CELLS = 500_000_000
MAX_TRAVEL_TIMES = 250_000_000

# Spreadsheets and shapefiles pack 5 to 50 times; an archive made to exhaust memory, about 1,000.
MAX_PACKING = 200
ALWAYS_UNPACKED_BYTES = 10 * MB


def check_file(path: Path, most_bytes: int, kind: str) -> None:
    """Raise unless `path` is an ordinary, readable file of at most `most_bytes`."""
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode):
            path.open("rb").close()
    except FileNotFoundError:
        raise refuse(str(path), f"there is no such file.{_similar_file(path)}") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise refuse(str(path), f"it cannot be opened ({cause})") from None
    if not stat.S_ISREG(status.st_mode):
        raise refuse(str(path), "it is a folder or a device, not a file")
    if status.st_size > most_bytes:
        raise refuse(str(path), f"it has {_beyond(status.st_size, most_bytes)} for {kind}")


def check_archive(path: Path, kind: str) -> list[str]:
    """Raise if a zip archive would unpack to too much. Return the names in it."""
    import zipfile

    with reading_as(str(path), kind), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > MAX_UNPACKED_BYTES:
        raise refuse(str(path), f"it unpacks to {_beyond(size, MAX_UNPACKED_BYTES)}")
    for member in members:
        if member.file_size > max(ALWAYS_UNPACKED_BYTES, MAX_PACKING * member.compress_size):
            raise refuse(
                str(path),
                f"a part of it unpacks to over {MAX_PACKING} times its size, which is the limit. "
                "Save the table as CSV",
            )
    return [member.filename for member in members]


def check_travel_times(place: str, count: int) -> None:
    if count > MAX_TRAVEL_TIMES:
        raise refuse(
            place,
            f"{count:,} travel times are more than the limit of {MAX_TRAVEL_TIMES:,}. Keep the "
            "nearer pairs only: in a long table, or on a network with travel.max_minutes and "
            "travel.sparse = true",
        )


def _beyond(size: int, most: int) -> str:
    return f"{size / MB:,.1f} MB, more than the limit of {most // MB:,} MB"


def _similar_file(path: Path) -> str:
    try:
        return suggestion(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        return ""
