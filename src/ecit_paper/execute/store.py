"""Reads and writes a batch's file: a compressed NumPy archive of records, with the cell and the format in ``meta``."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np

from ecit._files import write_atomically
from ecit._types import Array
from ecit_paper.plan import batches
from ecit_paper.plan.model import Batch, Cell, Json
from ecit_paper.plan.stored import check_format, remedy

FORMAT = 1

Records = dict[str, Array]
"""Arrays with one row for each record: trial, hypothesis, seconds, error, and then pvalues or PC's outcome.

A batch may also have ``warned``: whether the trial issued a DataWarning.
"""
_COMMON_FIELDS = {"trial", "hypothesis", "seconds", "error"}
_TEST_FIELDS = {"pvalues"}
_SEARCH_FIELDS = {"skeleton", "truth", "calls", "marginal_tests", "conditional_tests", "failed_tests"}


def write(path: Path, batch: Batch, records: Records, **provenance: object) -> None:
    identity = {"cell": batch.cell.to_json(), "start": batch.start, "stop": batch.stop}
    meta = {"format": FORMAT, **identity, "fields": list(records), **provenance}
    buffer = io.BytesIO()
    np.savez_compressed(buffer, meta=np.array(json.dumps(meta).encode()), **records)  # type: ignore[arg-type]
    write_atomically(path, buffer.getvalue())


def _arrays(content: bytes) -> Records:
    """Read each member of the archive completely before parsing it, so that its checksum is verified first."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {
            name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }


def read(path: Path) -> tuple[Json, Records]:
    """Return the file's ``meta`` and records. Refuse a damaged file, or one that does not belong at this path."""
    content = path.read_bytes()
    try:
        records = _arrays(content)
        meta = json.loads(records.pop("meta").item())
    except Exception as error:  # zipfile, zlib and NumPy raise many types of error on damaged bytes
        raise ValueError(f"{path} is damaged ({error}); {remedy(path)}") from None
    check_format(path, meta, FORMAT)
    held = Batch(Cell.from_json(meta["cell"]), meta["start"], meta["stop"])
    if Path(held.path).parts[-2:] != path.parts[-2:]:
        raise ValueError(f"{path} holds a different batch, {held.path}; {remedy(path)}")
    expected = _COMMON_FIELDS | (_SEARCH_FIELDS if held.cell.method.search else _TEST_FIELDS)
    expected |= set(meta.get("fields", []))  # damage could otherwise hide an optional field
    if missing := expected - records.keys():
        raise ValueError(f"{path} is damaged (it lacks {', '.join(sorted(missing))}); {remedy(path)}")
    return meta, records


def load(root: Path, cell: Cell, trials: int) -> Records:
    """Return the records of a cell's first trials in order, with the fields that all their batches have."""
    parts, start = [], 0
    for batch in batches.cover(root, cell, trials, size=trials):
        if not (root / batch.path).exists():
            raise ValueError(f"{root} lacks trials {batch.start} to {batch.stop - 1} of the cell {cell.key}")
        _, records = read(root / batch.path)
        wanted = (records["trial"] >= start) & (records["trial"] < trials)
        parts.append({name: values[wanted] for name, values in records.items()})
        start = batch.stop
    shared = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in shared}
