"""The replication of the E-CIT paper. Users reach it through the workflow, the config and the module ``load``."""

from pathlib import Path

DATA = Path(__file__).parent / "data"
