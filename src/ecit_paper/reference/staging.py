"""Builds a new reference beside the old one, so that an interrupted ``publish`` changes nothing."""

import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from ecit_paper.reference.manifest import FIGURES, RESULTS

_STAGE = RESULTS.with_name(".publish")
_DERIVED = shutil.ignore_patterns("*.csv", "*.md", "*.html", "*.tex", "*.pdf", "*.png", "*.svg")
"""These files are always built anew, so that no document can quote a result whose cells were dropped."""


def _old(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.old")


def _new(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.new")


def _tidy_up() -> None:
    """Remove temporary folders. If a process was killed between the two renames of a swap, undo the first."""
    for folder in (RESULTS, FIGURES):
        if _old(folder).exists() and not folder.exists():
            _old(folder).rename(folder)
        for leftover in (_old(folder), _new(folder), _STAGE):
            shutil.rmtree(leftover, ignore_errors=True)


def _swap() -> None:
    """Put the new folders in place. Signals are blocked meanwhile, so that both folders change or neither does."""
    for folder in (RESULTS, FIGURES):
        folder.mkdir(parents=True, exist_ok=True)
        shutil.move(_STAGE / folder, _new(folder))  # results and figures may be on different file systems
    held = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
    try:
        for folder in (RESULTS, FIGURES):
            folder.rename(_old(folder))
            _new(folder).rename(folder)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, held)


@contextmanager
def staged() -> Iterator[tuple[Path, Path]]:
    """Yield folders for the results and the figures, which replace the reference if the block ends without an error.

    The first starts as a copy of the reference's batches and manifest. The two lie at the same relative path from each
    other as the reference's folders do, so the links between them stay valid.
    """
    RESULTS.parent.mkdir(exist_ok=True)
    with FileLock(_STAGE.with_suffix(".lock")):
        _tidy_up()
        try:
            for folder in (RESULTS, FIGURES):
                (_STAGE / folder).mkdir(parents=True)
                if folder.exists():
                    shutil.copytree(folder, _STAGE / folder, ignore=_DERIVED, dirs_exist_ok=True)
            yield _STAGE / RESULTS, _STAGE / FIGURES
            _swap()
        finally:
            _tidy_up()
