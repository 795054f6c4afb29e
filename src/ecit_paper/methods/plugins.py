"""Loading a user's tests, generators, noise distributions, combiners and splits from Python files."""

import hashlib
import inspect
import runpy
import traceback
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any

import numpy as np

from ecit._types import Array
from ecit.base import BaseTest
from ecit_paper.methods import byte_keys, registry, splits
from ecit_paper.methods.command import Command, Question
from ecit_paper.methods.folders import Folder
from ecit_paper.methods.reach import Reach
from ecit_paper.methods.registry import PLUGIN_VERSIONS
from ecit_paper.plan.model import KEY_DIGITS, Json, digest
from ecit_paper.scenarios import Dataset, Generator, laws, no_mechanism, xyz_names
from ecit_paper.scenarios.registry import GENERATORS

Function = Callable[..., Any]
_TABLES: dict[str, dict[str, Any]] = {
    "TESTS": registry.TESTS,
    "GENERATORS": GENERATORS,
    "LAWS": laws.LAWS,
    "COMBINERS": registry.COMBINERS,
    "SPLITTERS": registry.SPLITTERS,
}


def _described(error: BaseException, folder: Folder) -> str:
    """Describe an error, starting with the last of the user's files and lines in its traceback."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: {type(error).__name__}: {error.msg}"
    places = [
        f"{frame.filename}, line {frame.lineno}: "
        for frame in traceback.extract_tb(error.__traceback__)
        if folder.owns(Path(frame.filename))
    ]
    return f"{places[-1] if places else ''}{type(error).__name__}: {error}"


def _in_folder(function: Function, folder: Folder) -> Function:
    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with folder.importable():
            try:
                return function(*arguments, **keywords)
            except SystemExit as stop:
                raise RuntimeError(f"it called sys.exit({stop.code!r})") from None

    return call


def _with_named_errors(function: Function, what: str, folder: Folder) -> Function:
    """Wrap a function so that its errors name the plug-in, and the line of the user's code."""

    def call(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:
            raise ValueError(f"the plug-in {what} failed: {_described(error, folder)}") from None

    return call


def _pvalue(outcome: Any) -> float:
    if outcome is None:
        raise ValueError("it returned None, not a p-value")
    return float(getattr(outcome, "pvalue", outcome))


def _test(function: Function) -> BaseTest:
    def core(x: Array, y: Array, z: Array, rng: np.random.Generator, **options: Any) -> tuple[float, float]:
        return 0.0, _pvalue(function(x, y, z, rng, **options))

    core.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    return BaseTest(core, version=0)


def _command_test(command: Command) -> BaseTest:
    """Wrap a command as a test on one dataset. Jobs bypass this wrapper, and send the command a whole batch."""

    def function(x: Array, y: Array, z: Array, rng: np.random.Generator, **options: Any) -> float:
        (answer,), _ = command.ask([Question.of(x, y, z, rng)], options)
        if answer.error:
            raise ValueError(answer.error)
        return answer.pvalue

    function.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in command.options.items()
        ]
    )
    return _test(function)


def _generator(function: Function, name: str, version: str, folder: Folder) -> Generator:
    def expand(parameters: Json, mechanism: Json, rng: np.random.Generator) -> Dataset:
        x, y, z = function(rng, dependent=mechanism["hypothesis"] == "H1", **parameters)
        values = np.column_stack([np.ravel(x), np.ravel(y), *([] if z is None else [z])]).astype(float)
        return Dataset(values, xyz_names(values.shape[1] - 2))

    defaults: Json = {"n": None}
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and parameter.name != "dependent":
            defaults[parameter.name] = None if parameter.default is parameter.empty else parameter.default
    return Generator(
        "pairs", version, defaults, no_mechanism, _with_named_errors(expand, f"generator {name}", folder)
    )


def _law(function: Function) -> Function:
    def draw(rng: np.random.Generator, size: tuple[int, ...]) -> Array:
        values = function(rng, size)
        if np.size(values) != np.prod(size):
            raise ValueError(f"it returned the shape {np.shape(values)}, not {size}")
        return np.reshape(values, size)

    return draw


def _combiner(function: Function) -> Function:
    def combine(p: Array) -> float:
        pvalue = _pvalue(function(p.copy()))
        if not 0 <= pvalue <= 1:
            raise ValueError(f"it returned {pvalue}, not a p-value, for {p.tolist()}")
        return pvalue

    return combine


def _splitter(function: Function) -> Function:
    def split(data: Array, count: int, rng: np.random.Generator) -> list[Array]:
        parts = [np.asarray(rows) for rows in function(data.copy(), count, rng)]
        if len(parts) != count:
            raise ValueError(f"it returned {len(parts)} subsets, not {count}")
        for rows in parts:
            is_integer_vector = rows.ndim == 1 and rows.dtype.kind in "iu" and rows.size
            if not (is_integer_vector and 0 <= rows.min() <= rows.max() < len(data)):
                raise ValueError(
                    f"each subset must be a non-empty 1-D array of row numbers from 0 to {len(data) - 1}"
                )
        return parts

    return split


def _register(table: str, name: str, entry: Any, version: str, folder: Folder) -> None:
    PLUGIN_VERSIONS[table, name] = version
    if isinstance(entry, Command):
        registry.COMMANDS[name], registry.TESTS[name] = entry, _command_test(entry)
        return
    function = _in_folder(entry, folder)
    if table == "TESTS":
        registry.COMMANDS.pop(name, None)
        registry.TESTS[name] = _test(function)
    elif table == "GENERATORS":
        GENERATORS[name] = _generator(function, name, version, folder)
    elif table == "LAWS":
        laws.LAWS[name] = _with_named_errors(_law(function), f"law {name}", folder)
    elif table == "SPLITTERS":
        registry.SPLITTERS[name] = _with_named_errors(_splitter(function), f"split {name}", folder)
    else:
        registry.COMBINERS[name] = _with_named_errors(_combiner(function), f"combiner {name}", folder)


def _checked(table: str, name: Any, entry: Any, folder: Folder) -> Function | Command:
    if not (isinstance(name, str) and name.isidentifier() and name.isascii()):
        raise ValueError("its name must be made of letters, digits and underscores")
    taken = {
        "TESTS": registry.test_names(),
        "COMBINERS": registry.combiner_names(),
        "SPLITTERS": splits.BUILT_IN,
    }.get(table, _TABLES[table])
    if name in taken and (table, name) not in PLUGIN_VERSIONS:
        raise ValueError("that is the name of a built-in one")
    if table == "TESTS" and isinstance(entry, dict):
        return Command.from_entry(entry, folder.path)
    if not callable(entry):
        raise ValueError(f"it must be a function, not {entry!r}")
    return entry


def _entries(path: Path, folder: Folder) -> dict[tuple[str, str], Function | Command]:
    """Run a plug-in file, and return what it defines, by table and name."""
    try:
        with folder.importable():
            defined = runpy.run_path(str(folder.path / path.name))
    except (Exception, SystemExit) as error:
        raise ValueError(f"plugins: {path} cannot be imported: {_described(error, folder)}") from None
    if not _TABLES.keys() & defined.keys():
        raise ValueError(f"plugins: {path} defines none of {', '.join(_TABLES)}")
    entries = {}
    for table in _TABLES:
        if not isinstance(defined.get(table, {}), dict):
            raise ValueError(f"plugins: {table} in {path} must be a dict from names to functions")
        for name, entry in defined.get(table, {}).items():
            try:
                entries[table, name] = _checked(table, name, entry, folder)
            except ValueError as error:
                raise ValueError(f"plugins: {name!r} in {path}: {error}") from None
    return entries


def load(path: Path, run: str | None = None) -> list[tuple[str, str]]:
    """Register a file's entries, and return the table and name of each. The run ``run`` may hold older results."""
    if not path.is_file():
        raise ValueError(f"plugins: there is no file {path}")
    path = path.resolve() if path.is_symlink() else path
    folder, reach = Folder(path.parent), Reach(path)
    entries, code_hashes = _entries(path, folder), {}
    for (table, name), entry in entries.items():
        try:
            code = reach.code(table, name)
        except SyntaxError as error:
            raise ValueError(f"plugins: {path} cannot be imported: {_described(error, folder)}") from None
        scripts = entry.file_hashes() if isinstance(entry, Command) else []
        code_hashes[f"{table}.{name}"] = digest(table, name, code, scripts)[:KEY_DIGITS]
    versions = byte_keys.versions(
        code_hashes, hashlib.sha256(path.read_bytes()).hexdigest()[:KEY_DIGITS], run
    )
    for (table, name), entry in entries.items():
        _register(table, name, entry, versions[f"{table}.{name}"], folder)
    return list(entries)


def load_all(paths: Iterable[Path], run: str | None) -> None:
    owners: dict[tuple[str, str], Path] = {}
    for path in paths:
        for table, name in load(path, run):
            if not owners.setdefault((table, name), path).samefile(path):
                raise ValueError(f"plugins: both {owners[table, name]} and {path} have {name!r} in {table}")
