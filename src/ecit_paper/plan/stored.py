"""The checks and error messages that all readers of stored files share."""

import json
from pathlib import Path

from ecit_paper.plan.model import Json


def remedy(path: Path) -> str:
    """Return advice on what to do about a damaged file."""
    if "reference" in path.parts[-4:-1]:
        return f"get the committed file back with: git restore {path}"
    return (
        "delete it, and run the same command again to recompute it. The commands that only read results, such as "
        "publish and show, recompute nothing, so run the experiment's target before them"
    )


def check_format(path: Path, content: Json, readable: int) -> None:
    if content.get("format") != readable:
        raise ValueError(
            f"{path} has format {content.get('format')}, but this release reads format {readable}"
        )


def read_json(path: Path, readable: int) -> Json:
    try:
        content = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is damaged ({error}); {remedy(path)}") from None
    check_format(path, content, readable)
    return content
