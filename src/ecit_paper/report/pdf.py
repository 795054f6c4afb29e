"""Typesets the article's Markdown as a PDF, with the layout in templates/article.typ.

The text reaches Typst as JSON data and never as source, so nothing in it can become Typst markup.
"""

import json
from pathlib import Path

import typst
from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from ecit_paper.plan.model import Json

_LAYOUT = Path(__file__).parent / "templates" / "article.typ"


def _tree(node: SyntaxTreeNode) -> Json:
    fields: Json = {"type": node.type, "children": [_tree(child) for child in node.children]}
    if node.type in ("text", "code_inline"):
        fields["text"] = node.content
    elif node.type == "heading":
        fields["level"] = int(node.tag.removeprefix("h"))
    elif node.type == "link":
        fields["target"] = node.attrs["href"]
    elif node.type == "image":
        fields["file"] = str(node.attrs["src"]).rpartition("/")[2]
    return fields


def to_pdf(markdown: str, figures: Path) -> bytes:
    """Typeset a text whose images are in the folder ``figures``. The same text gives the same bytes."""
    tokens = MarkdownIt("commonmark").enable("table").parse(markdown)
    inputs = {"page": json.dumps(_tree(SyntaxTreeNode(tokens)))}
    return typst.compile(  # type: ignore[type-var]
        _LAYOUT.read_bytes(), root=figures, sys_inputs=inputs, ignore_system_fonts=True
    )
