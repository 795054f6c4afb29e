"""A progress bar on standard error, with the time that is left in the current stage."""

import sys
import time
from collections.abc import Collection, Iterator
from typing import Any, TypeVar

from tqdm import tqdm

_Item = TypeVar("_Item")
_QUIET_SECONDS = 1.0
"""A run that ends sooner than this shows no bar."""
_LOGGED_SECONDS = 5.0
"""If standard error is not a terminal, the bar is written at most this often, so that it does not fill a log."""


class Progress:
    """A bar for each stage of the work. As a context manager, it clears the last bar when the work ends."""

    def __init__(self, shown: bool = False) -> None:
        self._shown, self._started = shown, time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def stage(self, name: str, unit: str = "test") -> None:
        """Replace the bar with an empty one."""
        if self._shown:
            self.__exit__()
            delay = max(self._started + _QUIET_SECONDS - time.monotonic(), 0)
            interval = 0.1
            if not sys.stderr.isatty():
                delay, interval = _QUIET_SECONDS, _LOGGED_SECONDS
            self._bar = tqdm(
                desc=name,
                unit=unit,
                total=0,
                leave=False,
                delay=delay,
                mininterval=interval,
                miniters=1,
                smoothing=0,
            )

    def expect(self, steps: int, *, at_least: bool = False) -> None:
        """State how many steps are left in this stage. With ``at_least``, a larger earlier estimate is kept."""
        if self._bar is not None:
            self._bar.total = max(self._bar.n + steps, self._bar.total if at_least else 0)

    def advance(self, steps: int = 1) -> None:
        if self._bar is not None:
            self._bar.update(steps)

    def track(self, items: Collection[_Item], name: str, unit: str) -> Iterator[_Item]:
        """Yield the items as the steps of a new stage."""
        self.stage(name, unit)
        self.expect(len(items))
        for item in items:
            yield item
            self.advance()
