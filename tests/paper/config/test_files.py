import pytest
from project import ROOT, SCHEMA, settings

from ecit_paper import config
from ecit_paper.config import files


@pytest.mark.parametrize(
    "text, message",
    [
        ("seed: 1\nname: a\nseed: 2\n", "line 3: the key 'seed' is already set on line 1"),
        ("experiments:\n  pc: {n: 800}\n  'pc': {nodes: 6}\n", "line 3: the key 'pc'"),
        ("a:\n  - {b: 1, b: 1}\n", "the key 'b'"),
        ('{\n\t"seed": 1,\n\t"seed": 2\n}', "line 3: the key 'seed'"),
    ],
)
def test_a_repeated_key_is_refused(tmp_path, text, message):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(ValueError, match=f"mine.yaml.*{message}"):
        config.resolve(settings(), SCHEMA, [tmp_path / "mine.yaml"])


def test_a_key_may_override_a_merged_one(tmp_path):
    (tmp_path / "mine.yaml").write_text("a: &base {n: 1, z: 2}\nb: {<<: *base, n: 3}\n")
    assert files.read(tmp_path / "mine.yaml")["b"] == {"n": 3, "z": 2}


def test_only_the_projects_own_overlays_count_as_shipped(tmp_path):
    (tmp_path / "quick.yaml").write_text((ROOT / "config/quick.yaml").read_text())
    assert files.shipped([ROOT / "config/quick.yaml"], ROOT / "config") == settings("quick")
    assert files.shipped([tmp_path / "quick.yaml"], ROOT / "config") == settings()


def test_a_plugin_is_looked_for_beside_its_config_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study").mkdir()
    for name in ("both.py", "here.py", "study/both.py"):
        (tmp_path / name).touch()
    (tmp_path / "study/mine.yaml").write_text("plugins: [both.py, here.py]")
    found = files.with_paths_found({"plugins": ["both.py", "here.py"]}, [tmp_path / "study/mine.yaml"])
    assert found["plugins"] == ["study/both.py", "here.py"]
