"""A test in any language, run as a command that tests a batch of datasets. docs/extending.md gives the protocol."""

import csv
import hashlib
import math
import os
import resource
import shlex
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecit._types import Array
from ecit.checks.arguments import one_of
from ecit_paper.plan.model import Json
from ecit_paper.scenarios import xyz_names

FORMAT = 1
_COLUMNS = ("format", "id", "data", "seed")
_SEED_LIMIT = 2**31 - 1
"""R's seeds are signed 32-bit integers."""
_SHOWN_LINES = 10


class Question(NamedTuple):
    values: Array
    """The columns of this array are x, y and then z."""
    seed: int

    @classmethod
    def of(cls, x: Array, y: Array, z: Array, rng: np.random.Generator) -> "Question":
        return cls(np.hstack([x, y, z]), int(rng.integers(_SEED_LIMIT)))


class Reply(NamedTuple):
    pvalue: float
    error: str


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _read_answers(path: Path, count: int) -> list[Reply]:
    if not path.is_file():
        raise ValueError("it wrote no file of answers")
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        reader = csv.DictReader(file, restval="")
        if not {"id", "pvalue"} <= set(reader.fieldnames or []):
            raise ValueError(f"its answers need the columns id and pvalue, but have {reader.fieldnames}")
        rows = sorted(reader, key=lambda row: float(row["id"]))
    if [float(row["id"]) for row in rows] != list(range(1, count + 1)):
        raise ValueError(f"it must answer each id from 1 to {count} once, but its {len(rows)} answers do not")
    return [
        Reply(
            math.nan if row["pvalue"] in ("", "NA") else float(row["pvalue"]),
            "" if row.get("error") == "NA" else row.get("error", ""),
        )
        for row in rows
    ]


@dataclass(frozen=True)
class Command:
    arguments: list[str]
    folder: Path
    """The plug-in's folder, in which the command runs."""
    options: Json
    """The default value of each option."""
    files: list[str]

    @classmethod
    def from_entry(cls, entry: Json, folder: Path) -> "Command":
        for key in entry:
            one_of("key", key, ["command", "options", "files"])
        arguments, files = entry.get("command"), entry.get("files", [])
        for key, words in {"command": arguments or None, "files": files}.items():
            if not isinstance(words, list | tuple) or not all(isinstance(w, str | Path) for w in words):
                raise ValueError(f"{key} must be a list of strings")
        options = entry.get("options", {})
        if not isinstance(options, dict) or not all(str(option).isidentifier() for option in options):
            raise ValueError("options must map names to their defaults")
        if taken := options.keys() & _COLUMNS:
            raise ValueError(f"an option cannot be named {min(taken)}")
        for file in files:
            if not (folder / file).is_file():
                raise ValueError(f"there is no file {folder / file}")
        return cls([str(word) for word in entry["command"]], folder, options, [str(file) for file in files])

    def file_hashes(self) -> list[str]:
        """Hash the listed files, and the files that the arguments name. An installed program is not hashed."""
        program, *arguments = self.arguments
        names = [*self.files, *arguments, *(argument.partition("=")[2] for argument in arguments)]
        if (self.folder / program).parent.is_relative_to(self.folder):
            names.append(program)
        paths = [self.folder / name for name in names if os.path.isfile(self.folder / name)]
        return [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths]

    def _run(self, requests: Path, answers: Path) -> None:
        try:
            process = subprocess.run(
                [*self.arguments, requests, answers],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                errors="replace",
            )
        except OSError as error:
            raise ValueError(f"{self.arguments[0]} cannot be started ({error.strerror})") from None
        if process.returncode:
            last_lines = process.stdout.splitlines()[-_SHOWN_LINES:]
            raise ValueError("\n".join([f"it exited with status {process.returncode}", *last_lines]))

    def ask(self, questions: Iterable[Question], options: dict[str, Any]) -> tuple[list[Reply], float]:
        """Run the command once. Return the answers in the order of the questions, and the CPU seconds used."""
        options = self.options | options
        with tempfile.TemporaryDirectory() as scratch:
            requests, answers = Path(scratch, "requests.csv"), Path(scratch, "answers.csv")
            rows = []
            for number, (values, seed) in enumerate(questions, start=1):
                data, header = Path(scratch, f"{number}.csv"), ",".join(xyz_names(values.shape[1] - 2))
                np.savetxt(data, values, fmt="%.17g", delimiter=",", header=header, comments="")
                rows.append([FORMAT, number, data, seed, *options.values()])
            if not rows:
                return [], 0.0
            with requests.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows([[*_COLUMNS, *options], *rows])
            began = _children_seconds()
            try:
                self._run(requests, answers)
                return _read_answers(answers, len(rows)), _children_seconds() - began
            except (ValueError, csv.Error) as error:
                raise ValueError(f"the command `{shlex.join(self.arguments)}` failed: {error}") from None
