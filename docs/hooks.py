"""Builds the documentation site from the repository's own files, so that it needs no network.

The site has the repository's layout, and the same links work in both.
"""

import html
import json
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
PATTERNS = (
    *("*.md", "LICENSE", "CITATION.cff", "docs/**/*.*", "config/*", "benchmarks/*.*", "examples/**/*.*"),
    *("src/ecit_paper/data/README.md", "results/reference/*.*", "figures/reference/**/*.*"),
)
_MATH_FENCE = re.compile(r"^```math\n(.*?)^```", re.DOTALL | re.MULTILINE)
_FORMULA = re.compile(r'<(span|div) class="arithmatex">(.*?)</\1>', re.DOTALL)
_SEARCH_SCRIPT = "assets/search-worker.js"


def on_config(config: MkDocsConfig) -> None:
    """Replace the script that the plug-in `offline` would load from the network."""
    config.extra["polyfills"] = [_SEARCH_SCRIPT]


def _search_script(theme: list[File]) -> str:
    (worker,) = (file for file in theme if re.fullmatch(r".*/workers/search\..*\.js", file.src_uri))
    return f"const SEARCH_SOURCE = {json.dumps(worker.content_string)};\n{(ROOT / 'docs/search.js').read_text('utf-8')}"


def _file(path: Path, config: MkDocsConfig) -> File:
    file = File(str(path.relative_to(ROOT)), str(ROOT), config.site_dir, config.use_directory_urls)
    if path.suffix == ".md" and path.with_suffix(".html").exists():  # report.md must not replace report.html
        file.dest_uri = f"{file.src_uri}.html"
    return file


def on_files(files: Files, config: MkDocsConfig) -> Files:
    theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = (
        path
        for pattern in PATTERNS
        for path in ROOT.glob(pattern)
        if path.is_file() and path.suffix != ".pyc"
    )
    own = [_file(path, config) for path in paths]
    return Files([*theme, *own, File.generated(config, _SEARCH_SCRIPT, content=_search_script(theme))])


def on_page_markdown(markdown: str, **_: object) -> str:
    """Rewrite GitHub's fenced formulas in the form that the extension `arithmatex` finds."""
    return _MATH_FENCE.sub(r"$$\n\1$$", markdown)


def on_page_content(page_html: str, **_: object) -> str:
    """Turn each formula into MathML, which browsers typeset without a script."""

    def typeset(found: re.Match[str]) -> str:
        tag, source = found.groups()
        formula = convert(html.unescape(source), display="block" if tag == "div" else "inline")
        return f'<{tag} class="formula">{formula}</{tag}>'

    return _FORMULA.sub(typeset, page_html)
