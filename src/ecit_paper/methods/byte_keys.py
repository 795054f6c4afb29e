"""Finding results whose key has the hash of a plug-in file's bytes, as the first release stored them.

If a run or the reference holds such results, the file's entries keep that hash as their version. The run's
``plugins.json`` records which code the hash stood for. So a new comment keeps the results, and an edited helper
function does not.
"""

import json
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ecit._files import write_atomically
from ecit_paper.plan import stored

FORMAT = 1
_RESULTS = Path("results")


def _descriptions(run: str | None) -> Iterator[bytes]:
    """Yield the stored texts in which a plug-in's version can appear."""
    for path in _RESULTS.glob("reference/manifest.json"):
        yield path.read_bytes()
    if run:
        for path in (_RESULTS / run).glob("settings/*.json"):
            yield path.read_bytes()
        for cell in (_RESULTS / run).glob("raw/*"):
            for batch in sorted(cell.glob("*.npz"))[:1]:
                # A damaged batch is reported by the job that reads it.
                with suppress(Exception), zipfile.ZipFile(batch) as archive:
                    yield archive.read("meta.npy")


def versions(code_hashes: dict[str, str], file_hash: str, run: str | None) -> dict[str, str]:
    """Return the version of each entry of one file, given the hash of the code that each entry depends on."""
    path = _RESULTS / (run or "") / "plugins.json"
    kept = stored.read_json(path, FORMAT)["versions"] if run and path.exists() else {}
    if file_hash not in kept.values() and any(file_hash.encode() in text for text in _descriptions(run)):
        kept |= dict.fromkeys(code_hashes.values(), file_hash)
        if run:
            write_atomically(path, json.dumps({"format": FORMAT, "versions": kept}))
    return {entry: kept.get(code_hash, code_hash) for entry, code_hash in code_hashes.items()}
