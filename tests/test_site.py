"""The manual's site, built strictly and opened from the disk in a browser that has no network."""

import subprocess
import sys
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from playwright.sync_api import expect
from project import ROOT

pytest_plugins = ["browsing"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    build = subprocess.run(
        [sys.executable, "-m", "mkdocs", "build", "--site-dir", folder],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert build.returncode == 0, build.stderr
    return folder


@cache
def parsed(path):
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def pages(site):
    """Yield each page that was built from Markdown, with its source."""
    for path in sorted(site.rglob("*.html")):
        name = path.relative_to(site)
        source = ROOT / name.with_name("README" if path.stem == "index" else path.stem).with_suffix(".md")
        if source.exists() and not (ROOT / name).exists():
            yield path, source


def test_the_results_page_is_in_the_site_unchanged(site):
    name = "results/reference/report.html"
    assert (site / name).read_bytes() == (ROOT / name).read_bytes()


def test_no_link_is_broken_and_nothing_is_loaded_from_the_network(site):
    broken, count = [], 0
    for path, _ in pages(site):
        for tag in parsed(path).select("[href], [src]"):
            url, count = urlsplit(tag.get("href") or tag["src"]), count + 1
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if url.scheme or url.netloc:
                is_sound = tag.name == "a"
            else:
                name = unquote(url.fragment).partition("?")[0]
                is_sound = target.is_file() and (not name or parsed(target).find(id=name))
            if not is_sound:
                broken.append(f"{path.relative_to(site)}: {url.geturl()}")
    assert count > 1000
    assert broken == []


def test_lists_and_tables_are_those_that_github_shows(site):
    """MkDocs needs a blank line before a list, and four spaces before the further paragraphs of an item."""
    github = MarkdownIt("commonmark").enable("table")
    different = []
    for path, source in pages(site):
        if source.name != "docstrings.md":
            both = (
                parsed(path).article,
                BeautifulSoup(github.render(source.read_text("utf-8")), "html.parser"),
            )
            for selector in ("li", "li li", "tr", "li tr"):
                if len({len(one.select(selector)) for one in both}) > 1:
                    different.append(f"{source.relative_to(ROOT)}: {selector}")
    assert different == []


@pytest.mark.parametrize("name", ["results/reference/article", "docs/methods"])
def test_formulas_are_typeset(site, page, name):
    page.goto((site / f"{name}.html").as_uri())
    expect(page.locator("math[display=block]").first).to_be_visible()
    assert not {"\\", "$"} & set(page.locator("article").inner_text())
    base, below = (page.locator("math msub").first.locator("> *").nth(i).bounding_box() for i in (0, 1))
    assert below["x"] > base["x"] and below["y"] + below["height"] > base["y"] + base["height"]


@pytest.mark.parametrize("name", ["docs/api", "docs/command-line", "docs/artifacts", "config/index"])
def test_reference_tables_fit_a_laptops_screen(site, page, name):
    page.goto((site / f"{name}.html").as_uri())
    boxes = page.locator(".md-typeset__scrollwrap")
    expect(boxes.first).to_be_visible()
    assert (
        boxes.evaluate_all(
            "boxes => boxes.filter(box => box.scrollWidth > box.clientWidth).map(box => box.innerText)"
        )
        == []
    )


def test_a_search_for_an_option_finds_it(site, page):
    page.goto((site / "index.html").as_uri())
    page.get_by_role("textbox", name="Search").press_sequentially("--groups")
    expect(page.locator(".md-search-result a[href*='command-line']").first).to_be_visible(timeout=20_000)
