import json
import re

import numpy as np
import pandas as pd
import pytest
from samples import fork

from ecit.cli import main


class Command:
    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys

    def file(self, content, name="data.csv"):
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return self.folder / name

    def __call__(self, *words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = self._capsys.readouterr()
        return status, out, re.sub("ecit: compiling .*\n", "", err)  # which depends on the tests run before

    def json(self, *words):
        status, out, err = self(*words, "--json")
        assert status == 0, err
        return json.loads(out)

    def error(self, *words):
        status, out, err = self(*words)
        assert status != 0 and not out and err.startswith("ecit: error: ") and err.count("\n") == 1, err
        return err


@pytest.fixture
def ecit_command(tmp_path, capsys):
    return Command(tmp_path, capsys)


@pytest.fixture
def frame():
    return pd.DataFrame(np.hstack(fork(120)).round(5), columns=["X", "Y", "Zé"])
