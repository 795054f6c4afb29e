"""Letting a plug-in import the files beside it, while hiding them from plug-ins in other folders."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import ClassVar


class Folder:
    """A plug-in's folder. It is on ``sys.path``, and its modules are in ``sys.modules``, only while its code runs."""

    _active: ClassVar["Folder | None"] = None

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._names = {entry.stem for entry in self.path.iterdir()}
        self._modules: dict[str, ModuleType] = {}
        self._module_count, self._no_bytecode = 0, False
        importlib.invalidate_caches()

    def owns(self, file: Path) -> bool:
        """Decide whether a file is beside the plug-in, or in a package that the plug-in has imported from there."""
        if not file.is_relative_to(self.path):
            return False
        return self.path in file.parents[:2] or file.relative_to(self.path).parts[0] in self._modules

    def _holds(self, name: str) -> bool:
        package = name.partition(".")[0]
        if package not in self._names:
            return False
        module = sys.modules.get(package)
        places = [*getattr(module, "__path__", []), getattr(module, "__file__", None)]
        return any(place and Path(place).parent == self.path for place in places)

    def _enter(self) -> None:
        sys.path.insert(0, str(self.path))
        sys.modules.update(self._modules)
        self._module_count = len(sys.modules)
        # Python validates cached bytecode only by the source's size and time in seconds, so it can miss an edit.
        self._no_bytecode, sys.dont_write_bytecode = sys.dont_write_bytecode, True

    def _leave(self) -> None:
        if len(sys.modules) != self._module_count:
            self._modules = {name: module for name, module in list(sys.modules.items()) if self._holds(name)}
        for name in self._modules:
            sys.modules.pop(name, None)
        sys.path.remove(str(self.path))
        sys.dont_write_bytecode = self._no_bytecode

    @staticmethod
    def _switch(folder: "Folder | None") -> None:
        if Folder._active:
            Folder._active._leave()
        Folder._active = folder
        if folder:
            folder._enter()

    @contextmanager
    def importable(self) -> Iterator[None]:
        outer = Folder._active  # A generator may call a noise distribution of another plug-in.
        self._switch(self)
        try:
            yield
        finally:
            self._switch(outer)
