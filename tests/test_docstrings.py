"""Each public function documents its parameters and its result, and has an example, which pytest runs."""

import doctest
import inspect
import re

import pytest

import ecit
from ecit.tables import read_table

PUBLIC = [getattr(ecit, name) for name in ecit.__all__]
FUNCTIONS = [*filter(inspect.isfunction, PUBLIC), read_table]


def sections_of(function):
    summary, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(function), flags=re.MULTILINE)
    return {"Summary": " ".join(summary.split())} | dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_numpydoc(function):
    sections, parameters = sections_of(function), list(inspect.signature(function).parameters)
    if "arguments and the result are those of `kcit`" in sections["Summary"]:
        for name in set(parameters) - set(inspect.signature(ecit.kcit).parameters):
            assert f"``{name}``" in sections["Summary"]
        sections = sections_of(ecit.kcit) | sections
    else:
        headings = re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?$", sections["Parameters"], flags=re.MULTILINE)
        assert ", ".join(headings).split(", ") == parameters
    assert sections["Returns"].strip()
    examples = doctest.DocTestParser().get_examples(sections["Examples"])
    assert any(f"{function.__name__}(" in example.source for example in examples)
    assert any(example.want for example in examples)
