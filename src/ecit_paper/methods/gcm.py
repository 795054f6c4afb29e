"""A competing test: pgmpy's generalised covariance measure, with XGBoost's trees at their default settings."""

import numpy as np
import pandas as pd
from pgmpy.ci_tests import GCM
from xgboost import XGBRegressor

from ecit._types import Array
from ecit.base import BaseTest


def _core(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
    if max(abs(block).max(initial=0) for block in (x, y, z)) > np.finfo(np.float32).max:
        raise ValueError("a value is too large for XGBoost's single precision")
    conditioning = [f"z{j}" for j in range(z.shape[1])]
    test = GCM(pd.DataFrame(np.hstack([x, y, z]), columns=["x", "y", *conditioning]), XGBRegressor(n_jobs=1))
    test("x", "y", conditioning)
    return float(test.statistic_), float(test.p_value_)


TEST = BaseTest(_core, version=1)
