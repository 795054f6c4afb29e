"""The options of the command line. Where the library has the same option, it is stored under the library's name."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from ecit import __version__, base
from ecit.checks.arguments import one_of
from ecit.checks.validate import MIN_ROWS, fresh_seed
from ecit.discovery.options import COLLIDER_RULES, DEFAULT_RULE, METHODS

_BAD_USAGE = 2
_NAMES: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}
"""The settings of an option that takes a list of names."""
_EDGES: dict[str, Any] = {"nargs": 2, "action": "append", "default": [], "metavar": ("FROM", "TO")}
"""The settings of an option that takes one edge each time that it is given."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_USAGE, f"ecit: error: {message} (see {self.prog} --help)\n")


def _number(kind: type, valid: Callable[[Any], bool], wanted: str) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            if valid(kind(text)):
                return kind(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}")

    return read


def _whole(*, least: int) -> Callable[[str], int]:
    return _number(int, lambda value: value >= least, f"a whole number of at least {least}")


_COUNT = _whole(least=1)


def _add_test_options(parser: argparse.ArgumentParser, *, level: float | None) -> None:
    parser.set_defaults(base_options=None, progress=True)
    add = parser.add_argument_group("the test").add_argument
    add("--test", choices=base.names(), help="default: ci_test. Any other runs in the paper's ensemble")
    fraction = _number(float, lambda value: 0 < value < 1, "between 0 and 1")
    usual = level or "chosen for a false discovery rate of 0.05"
    add("--level", type=fraction, default=level, help=f"the significance level (default: {usual})")
    seed_help = "default: a fresh one, which is printed"
    add("--seed", dest="rng", type=_whole(least=0), default=fresh_seed(), metavar="N", help=seed_help)
    add(
        "--jobs",
        dest="n_jobs",
        type=_COUNT,
        default=1,
        metavar="N",
        help="cores to use; the result is the same",
    )

    rows = parser.add_argument_group("dependent rows", "By default, ci_test looks and allows for them.")
    add = rows.add_mutually_exclusive_group().add_argument
    add("--groups", metavar="COLUMN", help="the column that names clusters of related rows")
    add("--independent-rows", action="store_true", help="take the rows as independent")

    ensemble = parser.add_argument_group(
        "the ensemble", "Any of these selects it, on kcit if no --test is given."
    )
    add = ensemble.add_mutually_exclusive_group().add_argument
    add("--subset-size", type=_whole(least=MIN_ROWS), metavar="ROWS", help="rows in a subset (default: 400)")
    add(
        "--subsets", dest="n_subsets", type=_COUNT, metavar="K", help="their number; 1 is the base test alone"
    )
    add = ensemble.add_argument
    index = _number(float, lambda value: 0 < value <= 2, "over 0 and at most 2")
    add(
        "--alpha", type=index, help="the stable distribution's index, over 0.5; not the level (default: 1.75)"
    )
    add("--repeats", type=_COUNT, metavar="R", help="shuffle R times, and merge the p-values")
    add(
        "--calibrate",
        action=argparse.BooleanOptionalAction,
        help="an ensemble is calibrated by default; --no-calibrate gives the paper's split and combination",
    )


def _add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file").add_argument
    add("--drop-missing", action="store_true", help="leave a row out of all tests if a used cell is blank")
    add("--categorical", **_NAMES, help="columns whose numbers are only labels; text needs no naming")
    missing_help = "values that stand for a blank, such as -999; 'none' says that no other value does"
    add("--missing", nargs="+", action="extend", default=[], metavar="VALUE", help=missing_help)
    add("--counts", metavar="COLUMN", help="the column that counts the cases in each row, or 'none'")
    add("--delimiter", help="one character, or 'tab' (default: detected)")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',' (default: detected)")
    add("--encoding", help="default: by its byte-order mark, else UTF-8, else Windows-1252")
    add("--header-line", type=_COUNT, metavar="N", help="the line that names the columns (default: detected)")
    add("--sheet", help="the worksheet of an xlsx file that has several")


def _add_search_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", choices=METHODS, help="fci allows hidden common causes (default: order)")
    add("--columns", **_NAMES, help="the columns to search (default: all that are usable)")
    add("--exclude", **_NAMES, help="columns to leave out")
    add("--depth", type=_whole(least=0), help="the most columns to condition on (default: no limit)")
    tier_help = "repeat, earliest first: no tier causes an earlier one"
    add("--tier", nargs="+", action="append", default=[], metavar="NAME", help=tier_help)
    add("--forbid", **_EDGES, help="FROM is no direct cause of TO")
    add("--require", **_EDGES, help="FROM is a direct cause of TO")
    add("--knowledge", type=Path, metavar="FILE", help="tiers and edges, from a file in Tetrad's format")
    add(
        "--colliders",
        choices=COLLIDER_RULES,
        help=f"how pc and fci judge a collider (default: {DEFAULT_RULE}); without --method, it selects pc",
    )
    add(
        "--stability",
        type=_COUNT,
        metavar="R",
        help="count how often each edge appears in R halves of the rows",
    )
    add("--exhaustive", action="store_true", help="run ci_test on every query, with all the rows")
    add("--dot", type=Path, metavar="FILE", help="write the graph for Graphviz")
    add("--csv", type=Path, metavar="FILE", help="write the edges as CSV")
    add("--picture", type=Path, metavar="FILE", help="draw the graph, as .png, .pdf or .svg")


def _add_check_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("graph", type=Path, help="a DAG, as dagitty, DOT, GML, GraphML, an edge list or a matrix")
    add("--latent", **_NAMES, help="nodes that were not measured")
    sets_help = "the most separating sets to test for one pair (default: from 10 to 1 as the graph grows)"
    add("--max-sets", type=_COUNT, metavar="N", help=sets_help)
    add("--allow-cycles", action="store_true", help="take a cycle as feedback, not as a mistake")
    add("--all", action="store_true", help="list every test, not only the worst violations")


def _refuse_unknown(parser: argparse.ArgumentParser, words: list[str], *, advice: str) -> NoReturn:
    """Refuse the words, and suggest the nearest name for a misspelt option."""
    flags = [flag for flag in parser._option_string_actions if flag != "-h"]
    try:
        for word in words:
            if word.startswith("-"):
                one_of("option", word.partition("=")[0], flags)
    except ValueError as error:
        parser.error(str(error))
    parser.error(f"unexpected {' '.join(words)!r}{advice}")


def parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="ecit", description="Conditional independence tests, and causal discovery, on a table."
    )
    parser.add_argument("--version", action="version", version=f"ecit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    test = commands.add_parser("test", help="test whether X and Y are independent given other columns")
    discover = commands.add_parser("discover", help="search for a causal graph")
    check = commands.add_parser("check", help="test the independences that your DAG implies")
    for command in (test, discover, check):
        command.add_argument("file", type=Path, help="CSV, TSV, Parquet, xlsx, Stata or SAS")
    test.add_argument("x", metavar="X")
    test.add_argument("y", metavar="Y")
    test.add_argument("--given", **_NAMES, help="columns to condition on")
    _add_search_options(discover)
    _add_check_options(check)
    for command in (discover, check):
        command.add_argument(
            "--no-progress", dest="progress", action="store_false", help="hide the progress bar"
        )
    for command in (test, discover, check):
        command.add_argument("--json", action="store_true", help="print the result as JSON")
        _add_test_options(command, level=None if command is discover else 0.05)
        _add_file_options(command)
    options, unknown = parser.parse_known_args(words)
    if unknown:
        advice = "; columns to condition on follow --given" if options.command == "test" else ""
        _refuse_unknown(commands.choices[options.command], unknown, advice=advice)
    return options
