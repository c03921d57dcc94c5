"""Turns the bytes of a user's file into text."""

import codecs
import io
import json
import re
from pathlib import Path
from typing import Any

from valetopt.io import sizes
from valetopt.io.faults import quote, refuse
from valetopt.io.packing import read_bytes
from valetopt.io.transcript import warn

# Unicode, and the code pages in which Excel saves. Rarer ones would win over cp1252 by chance.
ENCODINGS = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
ENCODINGS += ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
ENCODINGS += ["cp932", "cp949", "gb18030", "big5hkscs"]
MARKS = codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE

_WORD_BEYOND_ASCII = re.compile(r"[A-Za-z]{0,20}[^\0-\x7f][^\0- ,;|\"]{0,20}")


def decode(
    data: bytes, place: str, declared: str | None = None, key: str | None = None
) -> tuple[str, str]:
    """Return the text and the name of its encoding. A code page that was guessed is warned of.

    `key` names the setting by which the user can have `declared` the encoding. A byte-order mark
    counts before that, as the file may have been saved again since.
    """
    from chardet import detect

    advice = f"set {key}, or save it as UTF-8" if key else "save it as UTF-8"
    if declared and not data.startswith(MARKS):
        encoding = declared
    else:
        found = detect(data, max_bytes=len(data) + 1, include_encodings=ENCODINGS)
        encoding = found["encoding"] or "utf-8"
    try:
        text = io.TextIOWrapper(io.BytesIO(data), encoding, newline="").read()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        unknown = f"it is not a text file, or its encoding is unknown; {advice}"
        cause = f"this is not {encoding} text" if declared else unknown
        raise refuse(f"{place}, line {line}", cause) from None
    except (LookupError, ValueError):
        raise refuse(place, f"there is no encoding named {quote(encoding)}") from None
    if "\0" in text:
        raise refuse(place, f"it is not a text file, or it is not {encoding}; {advice}")
    name = codecs.lookup(encoding).name.replace("ascii", "utf-8")
    if not (declared or name.startswith("utf")) and (word := _WORD_BEYOND_ASCII.search(text)):
        warn(
            place,
            f"not UTF-8, so read as {name}, giving {quote(word[0])}. If that is wrong, {advice}",
        )
    return text.lstrip("\ufeff"), name


def find_encoding(
    path: Path, kind: str, declared: str | None = None, key: str | None = None
) -> str:
    """Return the encoding in which the whole of a file can be read, as `decode` finds it."""
    return decode(read_bytes(path, sizes.MAX_FILE_BYTES, kind), str(path), declared, key)[1]


def read_text(
    path: Path, most_bytes: int, kind: str, declared: str | None = None, key: str | None = None
) -> str:
    """Return the text of a file of at most `most_bytes`, with every line end as a newline."""
    text, _ = decode(read_bytes(path, most_bytes, kind), str(path), declared, key)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path, declared: str | None = None, key: str | None = None) -> Any:
    """Return the document in a JSON file."""
    text = read_text(path, sizes.MAX_TEXT_BYTES, "a JSON file", declared, key)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise refuse(f"{path}, line {error.lineno}", f"this is not JSON ({error.msg})") from None
    except (ValueError, RecursionError):
        raise refuse(str(path), "its JSON is nested too deeply or has a huge number") from None
