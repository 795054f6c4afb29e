"""Runs a command of `ecit_paper.commands`, and turns bad input or a missing package into a short message."""

import gc
import sys

_BEYOND_PACKAGES = ("pgmpy", "xgboost")
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""With Python's default threshold, the garbage collector repeatedly scans the modules that a job has imported."""

if __name__ == "__main__":
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from ecit_paper.commands import app

        app(prog_name="python -m ecit_paper")
    except ValueError as error:
        sys.exit(f"error: {error}")
    except ModuleNotFoundError as error:
        extra = "beyond" if error.name in _BEYOND_PACKAGES else "paper"
        sys.exit(f"error: {error.name} is missing; install it with: pip install '.[{extra}]'")
    finally:
        gc.freeze()  # This skips a slow garbage collection when Python exits.
