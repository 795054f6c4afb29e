"""LPCIT as published, on the columns' raw values. Its result depends on their units."""

from ecit.base import BaseTest, lpcit

TEST = BaseTest(lpcit.on_raw_values, version=1)
