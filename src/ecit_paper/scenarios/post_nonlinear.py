"""The paper's post-nonlinear model. Z, the weights and both functions are drawn anew in each trial.

In the authors' code (``form: as_run``), the identity is never drawn as a function, and the noise of Y is always added
before f_Y is applied. In the paper's text (``form: as_written``), that noise is added after f_Y under H1.
"""

import numpy as np

from ecit_paper.plan.model import Json
from ecit_paper.scenarios import Dataset, Generator, laws, xyz_names


def _mechanism(parameters: Json, trial: int, hypothesis: str, rng: np.random.Generator) -> Json:
    names = [name for name in laws.FUNCTIONS if name != "identity" or parameters["form"] == "as_written"]
    mechanism: Json = {"effect": parameters["effect"] if hypothesis == "H1" else 0}
    for variable in "xy":
        drawn, fixed = names[rng.integers(len(names))], parameters[f"f_{variable}"]
        weights = rng.uniform(size=int(parameters["dz"]))
        mechanism[f"f_{variable}"] = drawn if fixed == "random" else fixed
        mechanism[f"w_{variable}"] = (weights / weights.sum()).tolist()
    return mechanism


def _expand(parameters: Json, mechanism: Json, rng: np.random.Generator) -> Dataset:
    n, dz = parameters["n"], parameters["dz"]
    f_x, f_y = laws.FUNCTIONS[mechanism["f_x"]], laws.FUNCTIONS[mechanism["f_y"]]
    z = laws.draw(parameters["z"], rng, (n, dz))
    noise_x, noise_y = laws.draw(parameters["noise"], rng, (2, n))
    x = f_x((z * mechanism["w_x"]).sum(axis=1) + noise_x)
    signal = (z * mechanism["w_y"]).sum(axis=1) + mechanism["effect"] * x
    outside = mechanism["hypothesis"] == "H1" and parameters["form"] == "as_written"
    y = f_y(signal) + noise_y if outside else f_y(signal + noise_y)
    return Dataset(np.column_stack([x, y, z]), xyz_names(dz))


GENERATOR = Generator(
    "pairs",
    version="1",
    defaults={
        "n": None,
        "z": "normal",
        "dz": 1,
        "noise": "normal",
        "effect": 1,
        "form": "as_run",
        "f_x": "random",
        "f_y": "random",
    },
    mechanism=_mechanism,
    expand=_expand,
)
