"""Reading prior knowledge from a file in Tetrad's format."""

import itertools
import os
import re
import shlex
from collections.abc import Iterator
from typing import NamedTuple

from ecit._files import read_text
from ecit.checks.arguments import one_of
from ecit.discovery.search.knowledge import Knowledge

_HEADING = re.compile(r"/knowledge(?P<comma>\s+comma)?[,\s]*", re.IGNORECASE)
_STRUCTURE = "tierstructure"
"""This section holds further tiers, which are independent of the others. It may repeat, and may have a name."""
_SECTIONS = ("addtemporal", _STRUCTURE, "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")
_TIER = re.compile(r"(?P<number>\d+)(?P<flags>[*-]*)")
_COMMENT = re.compile(r"(^|\s)(//|#(?=\s|$)).*|^\s*#.*")
_NO_EDGE_WITHIN, _CAUSES_ONLY_NEXT = "*", "-"


class _Line(NamedTuple):
    number: int
    words: list[str]

    def error(self, problem: str) -> ValueError:
        return ValueError(f"line {self.number}: {problem}")

    def names(self, start: int = 0) -> list[str]:
        for name in self.words[start:]:
            if "*" in name:
                raise self.error(f"{name!r} is a wildcard, which is not supported; list the names")
        return self.words[start:]


def read_knowledge(path: str | os.PathLike[str]) -> Knowledge:
    """Read the tiers, and the forbidden and required edges, from a file that starts with ``/knowledge``.

    As in Tetrad, a required edge is an exception to a rule that forbids a whole group of edges.
    """
    text = read_text(path)
    try:
        sections, structures = _sections(_lines(text))
        tiers, by_rule = _tiers(sections["addtemporal"])
        by_rule += _groups(sections["forbiddengroup"])
        for lines in structures:
            further, by_flag = _tiers(lines)
            by_rule += by_flag
            for earlier, later in itertools.combinations(further, r=2):
                by_rule += itertools.product(later, earlier)
        required = [*_pairs(sections["requiredirect"]), *_groups(sections["requiredgroup"])]
        forbidden = [*(edge for edge in by_rule if edge not in required), *_pairs(sections["forbiddirect"])]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return Knowledge(tiers=tiers, forbidden=forbidden, required=required)


def _words(line: str, *, by_commas: bool) -> list[str]:
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace, lexer.whitespace_split = "," if by_commas else " \t\xa0\u3000,", True
    lexer.quotes, lexer.escape, lexer.commenters = '"', "", ""
    return [word.strip() for word in lexer if word.strip()]


def _lines(text: str) -> Iterator[_Line]:
    """Yield the lines below the heading. After ``/knowledge comma``, only commas separate names."""
    numbered = enumerate((_COMMENT.sub("", line).strip() for line in text.splitlines()), start=1)
    filled = ((number, line) for number, line in numbered if line.strip(", \t"))
    number, first = next(filled, (1, ""))
    if not (heading := _HEADING.fullmatch(first)):
        raise ValueError(f"line {number}: a knowledge file starts with /knowledge, or /knowledge comma")
    section = ""
    for number, line in filled:
        start, *rest = line.split(maxsplit=1)
        section = start.lower() if start.lower() in _SECTIONS else section
        is_apart = heading["comma"] and section in (
            "addtemporal",
            _STRUCTURE,
        )  # A space follows a tier's number.
        try:
            words = _words(",".join([start, *rest]) if is_apart else line, by_commas=bool(heading["comma"]))
        except ValueError:
            raise ValueError(f"line {number}: a quote is not closed") from None
        if words:
            yield _Line(number, words)


def _sections(lines: Iterator[_Line]) -> tuple[dict[str, list[_Line]], list[list[_Line]]]:
    """Return the lines of each kind of section, and then those of each tier structure."""
    sections: dict[str, list[_Line]] = {name: [] for name in _SECTIONS}
    structures: list[list[_Line]] = []
    current = None
    for line in lines:
        word, *rest = line.words
        if word.lower() == _STRUCTURE:
            current, sections[_STRUCTURE] = _STRUCTURE, []
            structures.append(sections[_STRUCTURE])
        elif not rest and word.lower() in sections:
            current = word.lower()
        elif current is None or not (rest or current.endswith("group") or _TIER.fullmatch(word)):
            try:
                one_of("section", " ".join(line.words), _SECTIONS)
            except ValueError as error:
                raise line.error(str(error)) from None
        else:
            sections[current].append(line)
    return sections, structures


def _tiers(lines: list[_Line]) -> tuple[list[list[str]], list[tuple[str, str]]]:
    """Return the tiers in the order of their numbers, and the edges that their flags forbid."""
    members: dict[int, list[str]] = {}
    flags: dict[int, str] = {}
    tier_of: dict[str, int] = {}
    for line in lines:
        if not (start := _TIER.fullmatch(line.words[0])):
            raise line.error(f"a tier starts with its number, as in 1 or 1*, not with {line.words[0]!r}")
        number = int(start["number"])
        flags[number] = flags.get(number, "") + start["flags"]
        for name in line.names(start=1):
            if name not in tier_of:
                tier_of[name] = number
                members.setdefault(number, []).append(name)
            elif tier_of[name] != number:
                raise line.error(f"{name!r} is already in tier {tier_of[name]}")
    forbidden: list[tuple[str, str]] = []
    for number, names in members.items():
        if _NO_EDGE_WITHIN in flags[number]:
            forbidden += itertools.permutations(names, r=2)
        if _CAUSES_ONLY_NEXT in flags[number]:
            forbidden += itertools.product(names, (name for name in tier_of if tier_of[name] > number + 1))
    return [members[number] for number in sorted(members)], forbidden


def _pairs(lines: list[_Line]) -> Iterator[tuple[str, str]]:
    for line in lines:
        if len(line.words) != 2:
            raise line.error("an edge is two names, cause then effect; put a name with spaces in quotes")
        cause, effect = line.names()
        yield cause, effect


def _groups(lines: list[_Line]) -> Iterator[tuple[str, str]]:
    if len(lines) % 2:
        raise lines[-1].error("a group is a line of causes, then a line of effects")
    for causes, effects in zip(lines[::2], lines[1::2], strict=True):
        for cause, effect in itertools.product(causes.names(), effects.names()):
            if cause != effect:
                yield cause, effect
