"""The settings of other studies, against their formulas as the results page prints them."""

import re

import numpy as np
import pytest

from ecit_paper.plan.model import Scenario
from ecit_paper.scenarios import generate, studies


def evaluated(formula, **values):
    """Evaluate a formula such as "0.2X²Z₃ + b sin 2πZ₇"."""
    text = formula.translate(str.maketrans("₁₂₃₄₅₆₇", "1234567")).replace("²", "**2").replace("³", "**3")
    text = re.sub(r"(sin|cos|tanh|exp) (\S+)", r"\1(\2)", text)
    text = re.sub(r"(?<=[\dπXb)]) ?(?=[πXZa]|sin|cos)", "*", text)
    return eval(text, {"π": np.pi, "sin": np.sin, "cos": np.cos, "tanh": np.tanh, "exp": np.exp, **values})


@pytest.mark.parametrize("name", studies.FAMILIES)
@pytest.mark.parametrize("n", [50, 800])
def test_the_data_follow_the_formula_at_every_size(name, n):
    is_null, formula = name in studies.NULLS, studies.FAMILIES[name].formula
    scenario = Scenario("study_null" if is_null else "study_alternative", {"n": n, "family": name}, "", 0)
    (mechanism,) = generate.mechanisms(scenario, range(1))
    x, y, *z = generate.expand(scenario, mechanism).values.T
    rng = np.random.default_rng([mechanism["seed"], 1])
    np.testing.assert_array_equal(z, rng.standard_normal((n, 7)).T)
    noise = {"u": rng.exponential(size=n) - 1} if "exponential" in formula else {"a": rng.standard_normal(n)}
    values = {f"Z{j}": column for j, column in enumerate(z, 1)} | noise | {"b": rng.standard_normal(n)}
    x_formula, y_formula = formula.partition("X = ")[2].split(", Y = ")
    np.testing.assert_allclose(x, evaluated(x_formula, **values))
    np.testing.assert_allclose(y, evaluated(y_formula, X=x, **values))
    assert (mechanism["hypothesis"] == "H0") == is_null == ("X" not in y_formula)
