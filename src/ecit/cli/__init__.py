"""The ``ecit`` command: it parses, calls the library and prints. May import any of ecit; nothing here is public."""

import json
import logging
import math
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from ecit import __version__
from ecit.checks.diagnose import DataWarning
from ecit.cli import arguments
from ecit.discovery.options import chosen_test

_JSON_FORMAT = 1
_FAILED = 1
_INTERRUPTED = 130


@contextmanager
def _saying_when_it_compiles(options: Namespace) -> Iterator[None]:
    """Say once that Numba is compiling. One run of the default test compiles too little to need this."""
    brief = options.command == "test" and options.test in (None, "ci_test")
    said = brief or not options.progress

    def say(_: logging.LogRecord) -> bool:
        nonlocal said
        if not said:
            said = True
            print("ecit: compiling for this machine; later runs will start sooner", file=sys.stderr)
        return False

    logger = logging.getLogger("ecit.compiling")
    logger.setLevel(logging.INFO)
    logger.addFilter(say)
    try:
        yield
    finally:
        logger.removeFilter(say)


def main(words: list[str] | None = None) -> int:
    """Run a command. Its result goes to standard output, and warnings, progress and errors go to standard error."""
    options = arguments.parse(sys.argv[1:] if words is None else words)
    shown_warnings: list[str] = []

    def show_warning(message: Warning | str, *_: object) -> None:
        if str(message) not in shown_warnings:
            shown_warnings.append(str(message))
            print(f"ecit: warning: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings(), _saying_when_it_compiles(options):
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = show_warning  # type: ignore[assignment]
            options.chosen_test = chosen_test(vars(options), spelling="--{} ")
            output = import_module(f"ecit.cli.{options.command}").run(options)
    except (ValueError, OSError, MemoryError) as error:
        print(f"ecit: error: {error or 'out of memory'}", file=sys.stderr)
        return _FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
    if options.json:
        fields = {"format": _JSON_FORMAT, "version": __version__, **output.fields, "warnings": shown_warnings}
        _print(json.dumps(_without_nan(fields), allow_nan=False))
    else:
        _print("\n".join(output.lines))
    return 0


def _without_nan(value: Any) -> Any:
    """Replace each NaN by None, because JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_without_nan, value))
    return None if isinstance(value, float) and math.isnan(value) else value


def _print(text: str) -> None:
    """Print the text, and escape any character that the terminal lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except (
        BrokenPipeError
    ):  # The reader, such as head, has stopped. The redirection prevents a second error at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
