"""Downloads a file that the project does not ship, and checks that it is the expected one."""

import hashlib
import urllib.request
from pathlib import Path

from ecit._files import write_atomically


def checked(content: bytes, sha256: str, source: str | Path) -> bytes:
    """Return the content if it has this checksum, and raise ValueError otherwise."""
    found = hashlib.sha256(content).hexdigest()
    if found != sha256:
        raise ValueError(f"{source} is not the expected file: it has SHA-256 {found}, not {sha256}")
    return content


def download(url: str, sha256: str, path: Path) -> None:
    """Save the file at a URL. Nothing is saved unless it has this checksum."""
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            content = response.read()
    except OSError as error:
        raise ValueError(f"cannot download {url}: {error}") from None
    write_atomically(path, checked(content, sha256, url))
