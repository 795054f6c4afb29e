"""Numba's settings. Every compiled function takes its decorator from here.

No decorator uses ``fastmath``. Numba copies a function into the cache entry of each caller. With ``fastmath``, the
copies could round differently, so a result would depend on what the process had run before.

Numba's cache does not notice a change to a called function in another file. After such an edit, delete the ``*.nbi``
files.
"""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numba.core import event
from numba.extending import register_jitable

signed: Any = np.int64
unsigned = np.uint64
"""Hot loops use unsigned indices, for which Numba does not check whether the index is negative."""


class _Notice(event.Listener):
    """This listener logs each of our functions that is compiled rather than read from the cache."""

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if (function.__module__ or "").startswith("ecit."):
            logging.getLogger("ecit.compiling").info(function.__qualname__)

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return Numba's ``njit`` decorator, set to release the GIL and to cache on disk if that is possible.

    Numba tries ``NUMBA_CACHE_DIR``, the source's folder and the user's home. If none is writable, each process compiles
    again. A shared temporary folder would be unsafe: the cache holds pickles, so whoever can write to it can run code
    as the user who reads it.
    """

    options |= {"nogil": True, "no_cfunc_wrapper": True}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # Numba's "no locator available"
            return njit(**options)(function)

    return decorate


checked = jit()
"""With this decorator, division by zero raises an error, as in Python."""
compiled = jit(error_model="numpy")
"""With this decorator, division by zero gives infinity or NaN, as in NumPy."""
lean = jit(error_model="numpy", _nrt=False)
"""This is `compiled` without reference counting. The function cannot allocate arrays, but it compiles faster."""
helper = register_jitable(error_model="numpy", _nrt=False)
"""This is `lean` for a function that only compiled functions call. It is compiled as part of them, which is faster."""
inlined = register_jitable(error_model="numpy", _nrt=False, forceinline=True)
"""This is `helper` for a function in a hot loop. It is always inlined."""
