"""Publishing a tiny run, and everything that a reviewer does with it."""

import contextlib
import io
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from project import ROOT, Project, computed, resolved, settings

from ecit_paper import load
from ecit_paper.execute import store
from ecit_paper.plan.model import Batch, Cell
from ecit_paper.reference import repeat
from ecit_paper.reference.audit import audit
from ecit_paper.reference.manifest import FIGURES, RESULTS, Manifest, checksum
from ecit_paper.reference.publish import publish
from ecit_paper.reference.redraw import redraw
from ecit_paper.reference.restore import restore
from ecit_paper.scenarios.registry import GENERATORS

GRID = {
    "n": [800],
    "z": ["normal"],
    "df": [3],
    "tests": ["rcit", "fisherz"],
    "trials": 3,
    "title": "<b>50% | a_b</b> {x}",
}


def configure(project, **changes):
    project.configure(name="paper", job_seconds=60, experiments={"conditions": GRID | changes})


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("published"))
    shutil.copy(ROOT / "README.md", project.folder)
    with contextlib.chdir(project.folder):
        configure(project, tests=["rcit"])
        run(project)
        configure(project, tests=["rcit", "kcit"], options={"kcit": {"widths": "size"}})
        published(project)
    project.unfinished = (project.folder / "results/reference/report.md").read_text()
    configure(project)
    project.snakemake()
    project.snakemake("publish")
    return project


@pytest.fixture
def clone(original, tmp_path, monkeypatch):
    """What git would carry: the reference, and no run."""
    project = Project(tmp_path)
    for part in ("results/reference", "figures/reference"):
        shutil.copytree(original.folder / part, tmp_path / part)
    configure(project)
    monkeypatch.chdir(tmp_path)
    return project


def run(project):
    """Compute the configured experiment's batches, without the time that Snakemake takes to start."""
    changes = yaml.safe_load((project.folder / "tiny.yaml").read_text())
    computed(resolved(**changes)["conditions"][0], Path("results/paper"))


def published(project, **switches):
    """Do what the target publish does, without Snakemake."""
    changes = yaml.safe_load((project.folder / "tiny.yaml").read_text())
    return publish("paper", settings(**changes), resolved(**changes), Path("results/paper"), **switches)


def compared():
    return repeat.compare(repeat.stored_cells(Path("results/paper")), Path("results/paper"), RESULTS)


def contents():
    return {
        path: path.is_file() and path.read_bytes() for top in (RESULTS, FIGURES) for path in top.rglob("*")
    }


def alter(cells):
    """Change stored p-values, and update their checksums so that only a recomputation can notice."""
    listed = Manifest.read()
    for name in listed.files:
        path = RESULTS / name
        if path.parent.name.startswith(cells):
            meta, records = store.read(path)
            records["pvalues"] = abs(records["pvalues"] - 0.06)
            batch = Batch(Cell.from_json(meta.pop("cell")), meta.pop("start"), meta.pop("stop"))
            store.write(path, batch, records, **meta)
            listed.files[name] = checksum(path)
    listed.write()


def test_a_partial_run_says_so(original):
    assert "| 2 of 4 |" in original.unfinished and "**Unfinished:**" in original.unfinished
    assert "Unfinished" not in (original.folder / "results/reference/report.md").read_text()


def test_publish_rewrites_only_the_readmes_block(original):
    before, after = (
        re.split("<!--.*?-->", (root / "README.md").read_text()) for root in (ROOT, original.folder)
    )
    assert before[::2] == after[::2] and "| no verdict |" in after[1]


def test_report(original):
    results = original.folder / "results/paper"
    rows = pd.read_csv(results / "comparison.csv")
    assert list(rows) == ["artifact", "cell", "published", "ours", "se", "z", "note"]
    assert len(rows) == 1191 and rows.ours.notna().sum() == 12
    row = rows.set_index("cell").loc["n=800 z=normal noise=t3 test=rcit alpha= metric=power"]
    assert row.published == 0.724
    assert row.se == pytest.approx(np.sqrt(0.724 * 0.276 / 1000 + row.ours * (1 - row.ours) / 3))


def test_restore_leaves_only_what_is_new(clone):
    configure(clone, n=[800, 1200])
    clone.snakemake("restore", "results/paper/table_conditions.csv")
    stored = {
        path.relative_to("results/paper"): path.read_bytes() for path in Path("results/paper").glob("raw/*/*")
    }
    assert len(stored) == 8 and all(
        stored[Path(name)] == (RESULTS / name).read_bytes() for name in Manifest.read().files
    )


def test_redraw(clone):
    assert "match the committed ones" in clone.snakemake("redraw")
    alter("fisherz")
    with pytest.raises(ValueError, match="table_conditions.csv: line"):
        redraw(Path("results/redraw"), Path("figures/redraw"))


def edit_line(path, pattern):
    """Change a digit in the first line that matches, and return that line's number."""
    lines = path.read_text().split("\n")
    place = next(i for i, line in enumerate(lines) if re.search(pattern, line))
    lines[place] = re.sub(
        pattern, lambda found: found[0][:-1] + str((int(found[0][-1]) + 1) % 10), lines[place], count=1
    )
    path.write_text("\n".join(lines))
    return place + 1


def test_audit_names_each_edited_document_and_its_line(clone, original):
    shutil.copy(original.folder / "README.md", clone.folder)
    table = "figures/reference/table_conditions_n800_normal"
    edits = {f"{table}.{kind}": r"[01]\.\d{3}" for kind in ("csv", "md", "tex")}
    edits |= {f"results/reference/{name}": r"\b0\.0027" for name in ("report.md", "report.html")}
    edits |= {"results/reference/table_conditions.csv": ",800|^800", "results/reference/article.md": "2026"}
    edits |= {"README.md": "13 of 15"}
    lines = {name: edit_line(clone.folder / name, pattern) for name, pattern in edits.items()}
    (clone.folder / "figures/reference/table_formulas.md").unlink()
    with pytest.raises(ValueError) as failure:
        audit(seed=0, seconds=0)
    output = str(failure.value)
    assert dict(re.findall(r"(?m)^(\S+): line (\d+) ", output)) == {
        name: str(line) for name, line in lines.items()
    }
    assert "table_formulas.md: is missing" in output


def test_audit_catches_an_altered_value(clone, capsys):
    audit(seed=None, seconds=0)
    assert re.search(r"Audit seed: \d+.*Of 8 trials.* 8 agree", capsys.readouterr().out, re.S)
    alter("rcit-k2")
    with pytest.raises(ValueError, match=r"cell rcit-k2-\w+ of table_conditions, trial \d"):
        audit(seed=None, seconds=0)


def test_audit_catches_an_altered_file_that_it_does_not_pick(clone):
    path = next(RESULTS.glob("raw/fisherz-k1*/*.npz"))
    path.write_bytes(path.read_bytes() + b" ")
    assert f"cell {path.parent.name}" in clone.snakemake("audit", succeeds=False)


def test_show(clone, original, monkeypatch):
    text = load.show("reference", "table_conditions", ["test=rcit alpha=2", "metric=power"])
    records = pd.read_csv(io.StringIO(text), comment="#")
    power = (records.query("hypothesis == 'H1'").pvalue < 0.05).mean()
    assert {"data_seed", "test_seed", "p1", "p2"} < set(records) and f"power = {power:.6g}" in text
    with pytest.raises(ValueError, match=r"3 points match.*alpha=\|1.75\|2"):
        load.show("reference", "conditions", ["test=rcit"])
    monkeypatch.chdir(original.folder)
    assert load.show("paper", "conditions", ["test=rcit", "alpha=2.0"]).endswith(text[text.index("trial,") :])


def new_version(project):
    GENERATORS["post_nonlinear"] = replace(GENERATORS["post_nonlinear"], version="2")


@pytest.mark.parametrize(
    "change, count, reason",
    [
        (lambda project: configure(project, tests=["rcit"]), 2, "no longer in conditions"),
        (lambda project: configure(project, trials=2), 4, "would read 2 of its 3 trials"),
        (new_version, 4, "no longer in conditions"),
        (lambda project: (RESULTS / "raw/renamed-k1-0").mkdir(), 1, "renamed-k1-0: no experiment names it"),
    ],
)
def test_publish_drops_no_cell_unasked(clone, change, count, reason, monkeypatch):
    monkeypatch.setitem(GENERATORS, "post_nonlinear", GENERATORS["post_nonlinear"])
    change(clone)
    before = contents()
    with pytest.raises(ValueError, match=f"would drop {count} stored cells") as refusal:
        published(clone)
    assert str(refusal.value).count(reason) >= count and contents() == before


def test_an_interrupted_publish_changes_nothing(clone, monkeypatch):
    def interrupt(runs):
        raise KeyboardInterrupt

    monkeypatch.setattr("ecit_paper.reference.publish.rebuild", interrupt)
    configure(clone, tests=["rcit"])
    before = contents()
    RESULTS.rename(
        RESULTS.with_name(".reference.old")
    )  # as a process leaves it that is killed during the swap
    with pytest.raises(KeyboardInterrupt):
        published(clone, allow_drop=True)
    assert contents() == before
    assert [path.name for path in RESULTS.parent.iterdir() if path.is_dir()] == ["reference"]


def test_publish_drops_cells_when_told_to(clone):
    configure(clone, tests=["rcit"])
    assert "Dropped 2 cells" in clone.snakemake("publish", "--config", "allow_drop=true")
    assert {folder.name.split("-")[0] for folder in RESULTS.glob("raw/*")} == {"rcit"}
    assert len(Manifest.read().files) == 2 and "allow_drop" not in Manifest.read().published["paper"].config


def test_a_repeat_is_compared_and_its_times_published(clone):
    def stored():
        return {path.parent.name: store.read(path) for path in RESULTS.glob("raw/*/*.npz")}

    with pytest.raises(ValueError, match="no trial in common"):
        compared()
    before = stored()
    configure(clone, tests=["rcit"], trials=4)
    run(clone)
    assert "Of 12 trials in 2 cells, 12 agree" in clone.call("ecit_paper", "compare", "results/paper")
    configure(clone, trials=4)
    assert "Retimed 2 cells" in clone.snakemake("publish", "--config", "retime=true")
    names = {path.relative_to(RESULTS).as_posix(): checksum(path) for path in RESULTS.glob("raw/*/*.npz")}
    assert names == Manifest.read().files and len(names) == 4
    for key, (_, records) in stored().items():
        assert np.array_equal(records["pvalues"][:6], before[key][1]["pvalues"])
        assert np.array_equal(records["seconds"][:6], before[key][1]["seconds"]) == key.startswith("fisherz")


def test_a_repeat_that_disagrees_replaces_nothing(clone):
    restore(Manifest.read().experiments(), Path("results/paper"))
    alter("rcit-k2")
    before = {path: path.read_bytes() for path in RESULTS.rglob("*.*")}
    for attempt in (compared, lambda: published(clone, retime=True)):
        with pytest.raises(ValueError) as failure:
            attempt()
        output = str(failure.value)
        assert "6 trials differ" in output and "cell rcit-k2-" in output and "cell rcit-k1-" not in output
    assert {path: path.read_bytes() for path in RESULTS.rglob("*.*")} == before


def test_a_deleted_cell_is_replaced_by_the_runs(clone):
    restore(Manifest.read().experiments(), Path("results/paper"))
    alter("rcit-k2")
    shutil.rmtree(next(RESULTS.glob("raw/rcit-k2*")))
    assert "Published 1 new batches" in published(clone)
    names = {path.relative_to(RESULTS).as_posix(): checksum(path) for path in RESULTS.glob("raw/*/*.npz")}
    assert names == Manifest.read().files and len(names) == 4


def test_no_document_quotes_results_that_were_dropped(clone):
    configure(clone, n=[1200])
    published(clone, allow_drop=True)
    assert pd.read_csv(RESULTS / "comparison.csv").ours.isna().all()
    assert "table_conditions_n" not in (RESULTS / "report.html").read_text()


def test_publish_lists_batches_that_the_manifest_lacks(clone, original):
    listed = Manifest.read()
    (RESULTS / "manifest.json").unlink()
    run = listed.published["paper"]
    publish("paper", run.config, run.groups, original.folder / "results/paper")
    assert Manifest.read().files == listed.files


def test_a_publish_without_the_query_lists_keeps_their_paths(clone):
    paths = {side: f"{side}.txt" for side in ("independent", "dependent")}
    for path in paths.values():
        shutil.copy(ROOT / "tests/fixtures/released/project" / path, clone.folder)
    flow = {"generator": "sachs", "dataset": "B", "tests": ["fisherz"], "ensembles": [], "trials": 2}
    flow |= {"independent": 3, "dependent": 3}
    for lists in ({"listed": paths}, {}):
        experiments = {"conditions": GRID, "cytometry": flow | {"queries": ["derived", *lists]}}
        clone.configure(name="paper", query_lists=lists, experiments=experiments)
        published(clone)
    assert Manifest.read().published["paper"].config["query_lists"] == {"listed": paths}


def test_a_preview_is_not_published(clone):
    clone.configure(preview=True, experiments={"conditions": GRID})
    with pytest.raises(ValueError, match="a preview cannot be published"):
        published(clone)


def test_the_committed_reference_is_whole_and_small(monkeypatch):
    monkeypatch.chdir(ROOT)
    files = Manifest.read().files
    assert files and all(checksum(RESULTS / name) == sha for name, sha in files.items())
    assert sum(path.stat().st_size for path in RESULTS.glob("raw/*/*")) < 40e6
