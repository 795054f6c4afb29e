"""Checks that the reference's summaries, tables and documents follow from its p-values."""

import io
import itertools
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from ecit_paper.reference.manifest import FIGURES, RESULTS, Manifest
from ecit_paper.reference.rebuild import README, rebuild

_COMPARED_TYPES = (".md", ".html", ".tex", ".csv")
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-6, 1e-9
_SHOWN_CHARACTERS = 100
_EMBEDDED_IMAGE = re.compile(r'data:image/\w+;base64,[^"]*')


def _text_difference(committed: str, rebuilt: str) -> str:
    """Describe the first line that differs, if any. Embedded images are ignored, as they vary between machines."""
    lines = (_EMBEDDED_IMAGE.sub("", text).splitlines() for text in (committed, rebuilt))
    for number, pair in enumerate(itertools.zip_longest(*lines, fillvalue="(no line)"), start=1):
        if pair[0] != pair[1]:
            start = max(len(os.path.commonprefix(pair)) - _SHOWN_CHARACTERS, 0)
            found, expected = (line[start : start + 2 * _SHOWN_CHARACTERS] for line in pair)
            return f"line {number} is {found!r}, but the raw results give {expected!r}"
    return ""


def _summary_difference(committed: str, rebuilt: str) -> str:
    """Describe the first difference between two CSV files, whose numbers need only agree up to rounding."""
    try:
        found, expected = (pd.read_csv(io.StringIO(text)) for text in (committed, rebuilt))
    except ValueError:
        return _text_difference(committed, rebuilt)
    if found.shape != expected.shape or not found.dtypes.equals(expected.dtypes):
        return _text_difference(committed, rebuilt)
    same = (found == expected) | (found.isna() & expected.isna())
    for column in found.select_dtypes(float):
        same[column] |= np.isclose(found[column], expected[column], _RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE)
    if same.all(axis=None):
        return ""
    row, column = np.argwhere(~same.to_numpy())[0]
    value = f"{found.columns[column]} = {found.iat[row, column]}"
    return f"line {row + 2} has {value}, but the raw results give {expected.iat[row, column]}"


def _difference(committed: Path, rebuilt: Path, link: str) -> str:
    """Compare two files. ``link`` is the path by which the rebuilt documents refer to the rebuilt figures."""
    if not committed.exists():
        return "is missing"
    if not rebuilt.exists():
        return "does not follow from any published experiment"
    found, expected = (path.read_text("utf-8", errors="replace") for path in (committed, rebuilt))
    if committed.suffix == ".csv" and committed.is_relative_to(RESULTS):
        return _summary_difference(found, expected)
    return _text_difference(found, expected.replace(link, os.path.relpath(FIGURES, RESULTS)))


def redraw(results: Path, figures: Path) -> str:
    """Rebuild the reference in these folders, and raise ValueError unless the committed files are the same."""
    manifest, link = Manifest.read(), os.path.relpath(figures, results)
    manifest.load_combiners()
    for folder in (results, figures):
        shutil.rmtree(folder, ignore_errors=True)
    readme = rebuild(manifest.runs(results, figures))
    differences = {README: _text_difference(README.read_text("utf-8"), readme)} if readme else {}
    for committed, rebuilt in ((RESULTS, results), (FIGURES, figures)):
        names = {path.relative_to(root) for root in (committed, rebuilt) for path in root.rglob("*")}
        for name in sorted(name for name in names if name.suffix in _COMPARED_TYPES):
            differences[committed / name] = _difference(committed / name, rebuilt / name, link)
    if problems := [f"{path}: {difference}" for path, difference in differences.items() if difference]:
        advice = "If an earlier release wrote them, rewrite them with: python -m ecit_paper refresh"
        raise ValueError("\n".join(["these committed files do not match the raw results", *problems, advice]))
    return f"All {len(differences)} summaries, tables and documents match the committed ones."
