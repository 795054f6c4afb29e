"""Finding the code that is reachable from one entry of a plug-in, in its file and in the files beside it.

The hash of that code is the entry's version, so comments, docstrings and layout are removed. The analysis is static.
Where the syntax leaves any doubt, a statement counts as reachable.
"""

import ast
import symtable
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_REFLECTION = {"globals", "vars", "eval", "exec", "getattr", "__dict__", "modules"}
_IMPORTS_BY_TEXT = {"import_module", "__import__", "run_path", "spec_from_file_location"}
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_IMPORTS = (ast.Import, ast.ImportFrom)


@dataclass(frozen=True, eq=False)
class _Statement:
    """A statement at the top level of a file."""

    file: Path
    node: ast.stmt
    defines: set[str]
    """The names that the statement defines. If there are none, it may affect anything, so it is always reachable."""
    reads: set[str]
    """The global names of its own file that the statement uses."""
    members: set[str]
    """The attributes and imported names that the statement uses. They may be global names of a helper module."""


def _global_names(scope: symtable.SymbolTable) -> Iterator[str]:
    for symbol in scope.get_symbols():
        if scope.get_type() != "function" or symbol.is_global():
            yield symbol.get_name()
    for child in scope.get_children():
        yield from _global_names(child)


def _root_name(node: ast.expr) -> str:
    """Return the name at the start of an expression, such as ``a`` in ``a[1].b(c)``."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""


def _defined_names(node: ast.stmt, variables: set[str]) -> set[str]:
    if isinstance(node, (*_FUNCTIONS, ast.ClassDef)):
        return {node.name}
    if isinstance(node, _IMPORTS):
        return {(alias.asname or alias.name).partition(".")[0] for alias in node.names} - {"*"}
    if isinstance(node, ast.Assign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        targets = [part for target in targets for part in getattr(target, "elts", [target])]
        if all(isinstance(target, ast.Name) or _root_name(target) in variables for target in targets):
            return {_root_name(target) for target in targets}
    if isinstance(node, ast.Expr) and _root_name(node.value) in variables:
        return {_root_name(node.value)}
    return set()


def _statement(file: Path, node: ast.stmt, defines: set[str]) -> _Statement:
    reads = set(_global_names(symtable.symtable(ast.unparse(node), str(file), "exec")))
    members = {part.attr for part in ast.walk(node) if isinstance(part, ast.Attribute)}
    members |= {part.name for part in ast.walk(node) if isinstance(part, ast.alias)}
    return _Statement(file, node, defines, reads, members)


def _top_level(file: Path) -> Iterator[ast.stmt]:
    """Yield a file's statements, without docstrings or a main block, and with one import statement for each name."""
    tree = ast.parse(file.read_bytes(), str(file))
    for scope in ast.walk(tree):
        if isinstance(scope, (ast.Module, ast.ClassDef, *_FUNCTIONS)):
            scope.body = [
                node
                for node in scope.body
                if not isinstance(node, ast.Pass)
                and not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
            ]
            if not scope.body and scope is not tree:
                scope.body = [ast.Pass()]
    for node in tree.body:
        if isinstance(node, ast.Import):
            yield from (ast.Import([alias]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (ast.ImportFrom(node.module, [alias], node.level) for alias in node.names)
        elif isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'":
            yield from node.orelse
        else:
            yield node


def _statements(file: Path) -> list[_Statement]:
    nodes = list(_top_level(file))
    containers = [
        node for node in nodes if isinstance(getattr(node, "value", None), ast.Dict | ast.List | ast.Set)
    ]
    variables = {name for node in containers for name in _defined_names(node, set())}
    return [_statement(file, node, _defined_names(node, variables)) for node in nodes]


def _is_state(node: ast.stmt) -> bool:
    """Decide whether a statement creates an object that other code could change."""
    return isinstance(node, ast.Assign | ast.AnnAssign) and not isinstance(node.value, ast.Constant)


def _runs_code(node: ast.stmt) -> bool:
    if isinstance(node, _FUNCTIONS):
        return bool(node.decorator_list)
    return isinstance(node, ast.ClassDef) or any(isinstance(part, ast.Call) for part in ast.walk(node))


class Reach:
    """The statements of a plug-in and of its helper modules. Each file is parsed once."""

    def __init__(self, plugin: Path) -> None:
        self._plugin = plugin.resolve()
        self._parsed: dict[Path, list[_Statement]] = {}

    def _of(self, file: Path) -> list[_Statement]:
        if file not in self._parsed:
            self._parsed[file] = _statements(file)
        return self._parsed[file]

    def _imported(self, statement: _Statement) -> Iterator[Path]:
        """Yield the files beside the plug-in that a statement imports, and the ``__init__.py`` of their packages."""
        for node in ast.walk(statement.node):
            if not isinstance(node, _IMPORTS):
                continue
            level = getattr(node, "level", 0)
            for alias in node.names:
                folder = statement.file.parents[level - 1] if level else self._plugin.parent
                for part in f"{getattr(node, 'module', None) or ''}.{alias.name}".strip(".").split("."):
                    yield from filter(Path.is_file, [folder / f"{part}.py", folder / part / "__init__.py"])
                    if part == "*" and folder != self._plugin.parent:
                        yield from folder.glob("*.py")
                    folder /= part
        if (statement.reads | statement.members) & _IMPORTS_BY_TEXT:
            yield from self._plugin.parent.glob("*.py")
            for package in self._plugin.parent.glob("*/__init__.py"):
                yield from package.parent.rglob("*.py")

    def _always_reached(self, statement: _Statement) -> bool:
        """Decide whether a statement defines nothing, or imports a helper only for its side effects."""
        if not statement.defines:
            return True
        if not isinstance(statement.node, ast.Import) or not any(self._imported(statement)):
            return False
        users = (other for other in self._of(statement.file) if not isinstance(other.node, _IMPORTS))
        return not any(statement.defines & user.reads for user in users)

    def _closure(self, roots: set[_Statement], *, with_effects: bool) -> set[_Statement]:
        reached, size = set(roots), -1
        while size < len(reached):
            size = len(reached)
            helpers = {file for statement in reached for file in self._imported(statement)}
            members = {name for statement in reached for name in statement.members}
            reads = {name for statement in reached for name in statement.reads}
            everything = bool((reads | members) & (_REFLECTION | _IMPORTS_BY_TEXT))
            for file in helpers | {statement.file for statement in reached}:
                names = {name for statement in reached if statement.file == file for name in statement.reads}
                if file in helpers:
                    names |= members | (reads if "*" in members else set()) | {"__getattr__", "__all__"}
                reached |= {
                    statement
                    for statement in self._of(file)
                    if everything
                    or statement.defines & names
                    or (with_effects and self._always_reached(statement))
                }
        return reached

    def _may_change(self, statement: _Statement, reached: set[_Statement]) -> bool:
        """Decide whether running a statement at import could change a reachable object or rebind a reachable name."""
        if not _runs_code(statement.node):
            return False
        if isinstance(statement.node, _FUNCTIONS):
            decorators = ast.Expr(ast.Tuple(statement.node.decorator_list, ast.Load()))
            statement = _statement(statement.file, decorators, set())
        touched = self._closure({statement}, with_effects=False)
        nodes = (node for other in touched for node in ast.walk(other.node))
        rebound = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
        return any(
            (other in touched and _is_state(other.node)) or other.defines & rebound for other in reached
        )

    def _entry(self, table: str, name: str) -> _Statement:
        """Return the entry's own expression if its table is one dict literal, and otherwise the whole table."""
        users = [statement for statement in self._of(self._plugin) if table in statement.reads]
        literal = getattr(users[0].node, "value", None) if len(users) == 1 else None
        expression: ast.expr = ast.Name(table, ast.Load())
        if isinstance(literal, ast.Dict) and all(isinstance(key, ast.Constant) for key in literal.keys):
            entries = zip(literal.keys, literal.values, strict=True)
            expression = {getattr(key, "value", None): value for key, value in entries}.get(name, expression)
        return _statement(self._plugin, ast.Expr(expression), set())

    def code(self, table: str, name: str) -> list[str]:
        """Return the statements that the entry depends on, in the order of their files."""
        entry = self._entry(table, name)
        reached, size = {entry}, 0
        while size < len(reached):
            reached = self._closure(reached, with_effects=True)
            size = len(reached)
            files = sorted({statement.file for statement in reached} - {self._plugin})
            ordered = [statement for file in [self._plugin, *files] for statement in self._of(file)]
            reached |= {
                other for other in ordered if other not in reached and self._may_change(other, reached)
            }
        return [ast.unparse(statement.node) for statement in [entry, *ordered] if statement in reached]
