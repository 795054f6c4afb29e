"""The replication of the E-CIT paper. Its interface is the workflow's targets and config, not these modules."""

from pathlib import Path

DATA = Path(__file__).parent / "data"
