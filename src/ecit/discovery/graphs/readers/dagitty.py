"""Reading dagitty's language. pgmpy can read it too, but would add its own dependencies to every installation."""

import itertools
import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from ecit.discovery.graphs.diagram import Diagram
from ecit.discovery.graphs.graph import Mark

ARROW = re.compile(r"<-+[>@]?|@-+[>@]?|-+>|--+@?|[→←↔]|(?<!\S)(?:o-[>o]|<-o)(?!\S)")
_TOKEN = re.compile(
    r"(?P<blank>\s+|//[^\n]*|\#[^\n]*|/\*.*?\*/)"
    r'|(?P<quoted>"(?:\\"|[^"])*+")'
    rf"|(?P<arrow>{ARROW.pattern})"
    r"|(?P<sign>[{}\[\]=;,])"
    rf'|(?P<word>(?:(?!{ARROW.pattern})[^\s{{}}\[\]=;,"<>])+)'
    r"|(?P<stray>.)",
    re.DOTALL,
)
_ENDS = {**dict.fromkeys("<>↔", Mark.ARROW), **dict.fromkeys("@o", Mark.CIRCLE)}
_SPELLED_OUT = {"→": "->", "←": "<-"}
_LATENT, _SELECTED = {"latent", "l", "unobserved", "u"}, {"selected", "s"}
_DOTTED_NAME = re.compile(r"(?=.*[^\W\d])(\w*\.[\w.]*|\d\w*)")
"""Matches a name that Graphviz would cut in two, at a dot or after its leading digits."""
_LEGACY_VARIABLE = re.compile(r"(?P<name>\S+)\s+(1|[EOAU]+)(\s+@\S+)?")
_WHOLE_GRAPH = "graph"
"""The name under which dagitty keeps the attributes of the drawing."""


def arrow_marks(arrow: str) -> tuple[Mark, Mark]:
    arrow = _SPELLED_OUT.get(arrow, arrow)
    return _ENDS.get(arrow[0], Mark.TAIL), _ENDS.get(arrow[-1], Mark.TAIL)


class _Token(NamedTuple):
    kind: str
    """One of "name", "arrow", "end" and "stray", or the punctuation itself."""
    text: str
    line: int
    is_quoted: bool = False


def _tokens(text: str, start: int) -> Iterator[_Token]:
    line = 1 + text.count("\n", 0, start)
    for match in _TOKEN.finditer(text, start):
        if match["quoted"]:
            yield _Token("name", match[0][1:-1].replace("\\\n", "").replace('\\"', '"'), line, is_quoted=True)
        elif match["word"]:
            yield _Token("name", match[0], line)
        elif match["sign"]:
            yield _Token(match[0], match[0], line)
        elif not match["blank"]:
            yield _Token(str(match.lastgroup), match[0], line)
        line += match[0].count("\n")
    yield _Token("end", "", line)


class _Parser:
    def __init__(self, tokens: Iterator[_Token]) -> None:
        self._tokens = deque(tokens)
        self.diagram = Diagram()

    def _accept(self, *kinds: str) -> _Token | None:
        return self._tokens.popleft() if self._tokens[0].kind in kinds else None

    def _expect(self, kind: str, wanted: str) -> str:
        token = self._tokens.popleft()
        if token.kind != kind:
            found = "the end of the graph" if token.kind == "end" else repr(token.text)
            raise ValueError(f"line {token.line}: expected {wanted}, but found {found}")
        return token.text

    def statements(self, *, until: str) -> set[str]:
        """Read statements up to the closing token, and return the nodes that they name."""
        named: set[str] = set()
        while not self._accept(until):
            if self._tokens[0].kind == "end":
                self._expect("}", "a closing }")
            if not self._accept(";", ","):
                named |= self._statement()
        self.diagram.nodes |= named
        return named

    def _statement(self) -> set[str]:
        if self._tokens[1].kind == "=" or (self._tokens[0].text, self._tokens[1].kind) == (_WHOLE_GRAPH, "["):
            self._attribute()
            self._attributes()
            return set()
        named = before = self._operand()
        if self._tokens[0].kind != "arrow":
            attributes = self._attributes()
            if attributes & _LATENT:
                self.diagram.latent |= named
            if attributes & _SELECTED:
                self.diagram.selected |= named
        while arrow := self._accept("arrow"):
            after = self._operand()
            for first, second in itertools.product(before, after):
                self.diagram.join(first, second, arrow_marks(arrow.text))
            named, before = named | after, after
        self._attributes()
        return named

    def _operand(self) -> set[str]:
        return self.statements(until="}") if self._accept("{") else {self._expect("name", "a name")}

    def _attribute(self) -> str:
        key = self._expect("name", "an attribute or ]")
        if self._accept("="):
            self._expect("name", "a value")
        return key.lower()

    def _attributes(self) -> set[str]:
        keys = set()
        while self._accept("["):
            while not self._accept("]"):
                if not self._accept(";", ","):
                    keys.add(self._attribute())
        return keys


def has_own_syntax(text: str, *, start: int) -> bool:
    """Tell whether a ``digraph`` or ``graph`` uses syntax that dagitty has and DOT lacks.

    That is an arrow other than DOT's, an attribute without a value, or an unquoted name such as ``blood.pressure``.
    """
    tokens = list(_tokens(text, start))
    if any(token.kind == "stray" for token in tokens):  # The brackets of DOT's HTML labels are such tokens.
        return False
    dot_arrow = "->" if re.search(r"\bdigraph\b", text[:start], re.IGNORECASE) else "--"
    in_brackets = False
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        in_brackets = token.kind == "[" or (in_brackets and token.kind != "]")
        if token.kind == "arrow" and token.text != dot_arrow:
            return True
        is_bare = token.kind == "name" and "=" not in (before.kind, after.kind)
        if is_bare and (in_brackets or (not token.is_quoted and _DOTTED_NAME.fullmatch(token.text))):
            return True
    return False


def refuse_legacy_format(text: str) -> None:
    """Refuse dagitty's old format. Its first block lists the variables and their status, and its second the edges."""
    variables, *edges = re.split(r"\n\s*\n", text.strip())
    matches = [_LEGACY_VARIABLE.fullmatch(line.strip()) for line in variables.split("\n")]
    names = {match["name"] for match in matches if match}
    sources = {line.split()[0] for block in edges for line in block.split("\n")}
    if all(matches) and ("@" in variables or (sources and sources <= names)):
        raise ValueError(
            "this is dagitty's legacy format, which is not read; paste it into dagitty, and save the model code "
            "that it shows, which starts with 'dag {'"
        )


def read_dagitty(text: str, *, start: int = 0) -> Diagram:
    """Read the statements from the position ``start``, which is the graph's opening brace if it has one."""
    parser = _Parser(_tokens(text, start))
    parser.statements(until="end")
    return parser.diagram
