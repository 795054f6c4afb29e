"""Decoding a user's text files, and writing files safely."""

import os
import re
import secrets
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@")
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Decode a file. Without an encoding, a byte-order mark decides; then UTF-8 is tried, then Windows-1252."""
    from bs4 import UnicodeDammit

    if encoding or not raw:
        text = raw.decode(encoding or "utf-8")
    else:
        text = UnicodeDammit(raw, user_encodings=["utf-8", "cp1252"]).unicode_markup or ""
    return text.lstrip("\ufeff").rstrip("\x1a")  # These are a byte-order mark and DOS's end-of-file mark.


def read_text(path: str | os.PathLike[str]) -> str:
    text = decode(read_bytes(path))
    if "\0" in text:
        raise ValueError(f"{path} holds NUL bytes, so it is not plain text; save it as UTF-8")
    return text


def write_atomically(path: Path, content: bytes | str) -> None:
    """Write the file so that a reader, or a crash, never meets half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(nbytes=4)}.partial")
    try:
        with open(partial, "wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    if text.lstrip().startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text):
        return "'" + text
    return text
