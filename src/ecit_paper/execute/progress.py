"""The terminal's output during a run: one progress bar, each failure, and at the end the files that were made.

Snakemake's log file keeps every message. The published logger plug-ins count jobs, but the costs of our jobs differ by
a factor of a thousand. This handler therefore weights each job by its expected cost.
"""

import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

_BAR = "{percentage:3.0f}%|{bar:20}| {elapsed} so far, {remaining} left | {desc}"
_SECONDS_BETWEEN_LINES = 30
"""How often the bar is printed when the output is a file and not a terminal."""
_MOST_FILES_NAMED = 6


class Step(NamedTuple):
    """A job, as the terminal shows it."""

    name: str
    seconds: float
    outputs: list[str]


class Progress(logging.Handler):
    """Passes Snakemake's warnings and errors on to its usual handler, and turns its job messages into a bar."""

    def __init__(self) -> None:
        super().__init__()
        self._usual = next(handler for handler in logger.handlers if handler.name == "DefaultStreamHandler")
        self._steps: Mapping[int, Step] = {}
        self._failed: set[int] = set()
        self._bar = tqdm(disable=True)
        logger.removeHandler(self._usual)
        logger.addHandler(self)

    def start(self, steps: Mapping[int, Step]) -> None:
        """Show the bar for these jobs, which are given by Snakemake's job number. A single job needs no bar."""
        self._steps = steps
        # The weights are whole numbers, because a sum of floats can end above the total, which tqdm warns about.
        self._bar = tqdm(
            total=sum(round(step.seconds) for step in steps.values()),
            bar_format=_BAR,
            disable=len(steps) < 2,
            smoothing=0,
            miniters=0,
            mininterval=0.1 if sys.stderr.isatty() else _SECONDS_BETWEEN_LINES,
            dynamic_ncols=True,
        )

    def emit(self, record: logging.LogRecord) -> None:
        event, fields = getattr(record, "event", None), vars(record)
        if event == LogEvent.JOB_INFO and fields["jobid"] in self._steps:
            self._bar.set_description_str(self._steps[fields["jobid"]].name, refresh=False)
            self._bar.update(0)
        elif event == LogEvent.JOB_FINISHED and fields["job_id"] in self._steps:
            self._bar.update(round(self._steps[fields["job_id"]].seconds))
        elif event == LogEvent.JOB_ERROR and fields["jobid"] in self._steps:
            self._report_failure(fields["jobid"], fields["log"], record.getMessage())
        elif record.levelno < logging.WARNING:
            if event is None and not self._steps:
                self._usual.handle(record)
        elif "CalledProcessError" not in record.getMessage():  # That error only repeats a long command.
            with tqdm.external_write_mode(sys.stderr):
                self._usual.handle(record)

    def _report_failure(self, job: int, logs: list[str], message: str) -> None:
        if job not in self._failed:  # Snakemake reports each failure again at the end
            self._failed.add(job)
            texts = [f"{log}:\n{log.read_text(errors='replace')}" for log in map(Path, logs) if log.is_file()]
            tqdm.write("\n".join([f"FAILED: {self._steps[job].name}. {message}", *texts]), sys.stderr)

    def finish(self, logs: list[str], *, succeeded: bool) -> None:
        """Close the bar, and say what was made or what failed."""
        self._bar.set_description_str("done" if succeeded else "stopped", refresh=False)
        self._bar.close()
        outputs = [path for step in self._steps.values() for path in step.outputs]
        lines = _what_was_made(outputs) if succeeded else []
        if self._failed:
            lines.append(f"{len(self._failed)} of {len(self._steps)} jobs failed; their errors are above.")
        if not succeeded:
            lines.append("Run the same command again to continue. Stored results are kept.")
        print(*lines, f"The full log is {', '.join(logs)}", sep="\n", file=sys.stderr)


def _what_was_made(outputs: list[str]) -> list[str]:
    made = [path for path in map(Path, outputs) if not {"raw", "data", "bundles"} & set(path.parts[2:3])]
    folders = sorted({str(Path(*path.parts[:2])) for path in made})
    if not made:
        return []
    pages = [path for path in made if path.suffix == ".html"]
    shown = pages[:1] or [path for path in made if path.suffix in (".png", ".md")] or made
    more = f", and {len(shown) - _MOST_FILES_NAMED} more" if len(shown) > _MOST_FILES_NAMED else ""
    return [
        f"Made {len(made)} files in {' and '.join(folders)}.",
        f"Open {', '.join(map(str, shown[:_MOST_FILES_NAMED]))}{more}",
    ]
