"""The terminal's output during a run: one progress bar, each failure, and at the end the files that were made.

Snakemake's log file keeps every message. The published logger plug-ins count jobs, but the costs of our jobs differ by
a factor of a thousand. This handler therefore weights each job by its expected cost.
"""

import logging
import re
import signal
import sys
import textwrap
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
_MOST_CHARACTERS = 500
"""A line of a failure's reason is cut to this length, because it can quote a whole command."""
_FAILED_COMMAND = re.compile(
    r"ecit_paper\(\) \{.*' ((?:returned non-zero exit status|died with) [^\n]*)", re.DOTALL
)
"""Snakemake's error for a job's command. It repeats the long command, and only its end says anything new."""


class Step(NamedTuple):
    """A job, as the terminal shows it."""

    name: str
    seconds: float
    outputs: list[str]


class Progress(logging.Handler):
    """Passes Snakemake's warnings and errors on to its usual handler, and turns its job messages into a bar."""

    def __init__(self, usual: logging.Handler) -> None:
        super().__init__()
        self._usual = usual
        self._steps: Mapping[int, Step] = {}
        self._failed: set[int] = set()
        self._endings: dict[int | None, str] = {}
        """How the last failed command of each thread ended. The same thread then reports the command's job."""
        self._is_interrupted = False
        self._bar = tqdm(disable=True)

    @classmethod
    def installed(cls) -> "Progress | None":
        """Take the place of the handler that writes to the terminal. If there is none, Snakemake keeps its output."""
        for handler in logger.handlers:
            if isinstance(handler, logging.StreamHandler) and handler.stream in (sys.stderr, sys.stdout):
                progress = cls(handler)
                logger.removeHandler(handler)
                logger.addHandler(progress)
                return progress
        return None

    def start(self, steps: Mapping[int, Step]) -> None:
        """Show the bar for these jobs, which are given by Snakemake's job number. A single job needs no bar."""
        self._steps = steps
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._interrupt)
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

    def _interrupt(self, *_: object) -> None:
        """Note a Ctrl-C. It also ends the running jobs, which Snakemake reports as failures."""
        self._is_interrupted = True
        raise KeyboardInterrupt

    def emit(self, record: logging.LogRecord) -> None:
        event, fields = getattr(record, "event", None), vars(record)
        job = fields.get("jobid", fields.get("job_id", -1))
        if event == LogEvent.JOB_INFO and job in self._steps:
            self._bar.set_description_str(self._steps[job].name, refresh=False)
            self._bar.update(0)
        elif event == LogEvent.JOB_FINISHED and job in self._steps:
            self._bar.update(round(self._steps[job].seconds))
        elif event == LogEvent.JOB_ERROR and job in self._steps:
            self._report_failure(
                job, fields["log"], fields["rule_msg"] or self._endings.pop(record.thread, "")
            )
        elif record.levelno < logging.WARNING:
            if event is None and not self._steps:
                self._usual.handle(record)
        elif ending := _FAILED_COMMAND.search(record.getMessage()):
            self._endings[record.thread] = f"Its command {ending[1]}"
        else:
            with tqdm.external_write_mode(sys.stderr):
                self._usual.handle(record)

    def _report_failure(self, job: int, logs: list[str], reason: str) -> None:
        if job in self._failed or self._is_interrupted:  # Snakemake reports each failure again at the end.
            return
        self._failed.add(job)
        lines = [f"FAILED: {self._steps[job].name}."]
        lines += [textwrap.shorten(line, _MOST_CHARACTERS) for line in reason.splitlines()]
        for log in map(Path, logs):
            text = log.read_text(errors="replace").strip() if log.is_file() else ""
            lines.append(f"{log}:\n{text}" if text else f"It wrote nothing to {log}.")
        tqdm.write("\n".join(lines), sys.stderr)

    def finish(self, logs: list[str], *, succeeded: bool) -> None:
        """Close the bar, and say what was made or what failed."""
        self._bar.set_description_str("done" if succeeded else "stopped", refresh=False)
        self._bar.close()
        outputs = [path for step in self._steps.values() for path in step.outputs]
        lines = _what_was_made(outputs) if succeeded else []
        if self._failed:
            lines.append(f"{len(self._failed)} of {len(self._steps)} jobs failed; their errors are above.")
        if self._is_interrupted:
            lines.append("The run was interrupted.")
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
