"""Lets only one job at a time use Numba's compiler, and leaves compilation out of the measured times."""

import time
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core import event


class CompileGuard(event.Listener):
    """Holds a file lock while Numba compiles or reads its cache, which is not safe across processes."""

    def __init__(self, lock: Path) -> None:
        self._lock = FileLock(lock)  # The lock is re-entrant, which nested compilations need.
        self._began = self._spent = 0.0

    def on_start(self, _: Any) -> None:
        if not self._lock.is_locked:
            self._began = time.process_time()
        self._lock.acquire()

    def on_end(self, _: Any) -> None:
        self._lock.release()
        if not self._lock.is_locked:
            self._spent += time.process_time() - self._began

    def clock(self) -> float:
        """Return the CPU seconds of the process, without those that it spent compiling."""
        return time.process_time() - self._spent

    def installed(self) -> Any:
        return event.install_listener("numba:compiler_lock", self)
