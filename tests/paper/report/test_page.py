"""The results page, in a real browser."""

import json
import re
import shlex
from functools import cache
from pathlib import Path
from urllib.parse import parse_qs, unquote

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect
from project import ROOT, computed, experiment

from ecit_paper import summarise
from ecit_paper.draw.experiment import draw
from ecit_paper.load import show
from ecit_paper.report import documents
from ecit_paper.report.runs import Run
from ecit_paper.report.study import Study

PAGE = ROOT / "results/reference/report.html"
pytest_plugins = ["browsing"]


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as CSV").click()
    return pd.read_csv(download.value.path())


def visit(page, address):
    page.goto(f"{PAGE.as_uri()}#{address}")


@pytest.fixture(scope="module")
def document():
    return BeautifulSoup(PAGE.read_text("utf-8"), "html.parser")


_parsed = cache(json.loads)


def variants_of(section):
    return [_parsed(str(script.string)) for script in section.find_all("script", recursive=False)]


def target_of(document, link):
    """Return the variant and the point that a link names, or raise an error if the page lacks one."""
    name, _, query = link["href"].removeprefix("#").partition("?")
    (section,) = document.main.find_all("section", id=unquote(name), recursive=False)
    choices = {key: value for key, (value,) in parse_qs(query).items()}
    if not choices:
        return None, None
    variants = variants_of(section)
    (variant,) = (one for one in variants if one["label"] == choices.get("variant", variants[0]["label"]))
    if "point" not in choices:
        return variant, None
    (place,) = (
        i
        for i, (*_, show, bins) in enumerate(variant["points"])
        if show == choices["point"] and bins is not None
    )
    return variant, place


def test_it_is_at_most_three_megabytes():
    assert PAGE.stat().st_size <= 3e6


def test_the_keyboard_leads_from_a_verdict_to_a_points_pvalues(page, monkeypatch):
    page.goto(PAGE.as_uri())
    for name in ("It lowers CCIT's Type I error", "Table 2 (authors' code)"):
        page.get_by_role("link", name=name, exact=True).press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Table 2")
    cell = page.get_by_role("row").filter(has_text="CCIT").nth(1).get_by_role("cell").first
    expect(cell).to_contain_text("paper 0.336")
    as_run = cell.get_by_role("button").inner_text()
    page.get_by_role("radio", name="authors' code", exact=True).press("ArrowDown")
    expect(cell.get_by_role("button")).not_to_have_text(as_run)
    corrected = cell.get_by_role("button").inner_text()
    cell.get_by_role("button").press("Enter")
    expect(page.locator("dialog .mark-rect path")).to_have_count(40)
    *selectors, _, run = shlex.split(page.locator("dialog pre").inner_text().partition(" show ")[2])
    monkeypatch.chdir(ROOT)
    assert f"type1 = {float(corrected):g} " in show(run, selectors[0], selectors[1:])
    page.keyboard.press("Escape")
    expect(cell.get_by_role("button")).to_be_focused()
    assert float(corrected) in downloaded(page).query("quantity == 'Type I error'")["value"].tolist()


@pytest.mark.parametrize("width", [390, 1280])
def test_no_section_is_wider_than_the_screen(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    for section in (
        "verdicts",
        "claim-validity",
        "numbers",
        "ours",
        "rules",
        "table_combiners",
        "figure_alpha",
    ):
        page.goto(f"{PAGE.as_uri()}#{section}")
        expect(page.locator(f"#{section}")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.locator("#figure_alpha .panels figure").first.locator(".mark-symbol").last.locator(
        "path"
    ).first.click()
    expect(page.locator("dialog")).to_contain_text("10000")


def test_a_users_names_stay_text(page, tmp_path: Path):
    title, label = "</script><img src=x onerror=alert(1)> $a_b$", "=1+<b>1</b>"
    form = experiment(n=[60, 80], tests="fisherz", ensembles=[], trials=3, title=title, label=label)
    summarise.save(computed(form, tmp_path), tmp_path / "mine.csv")
    draw([form], tmp_path, tmp_path / "figures")
    documents.write(Study(Run("own", {"mine": [form]}, tmp_path, tmp_path, tmp_path / "figures")))
    page.goto(f"{(tmp_path / 'report.html').as_uri()}#ours")
    page.get_by_role("link", name=title).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(title)
    expect(page.locator(".panels svg")).to_have_count(2)
    assert page.locator("img[src=x], main b:text-is('1')").count() == 0
    assert downloaded(page)["n"].tolist() == [60, 60, 80, 80]
    method = page.get_by_role("checkbox")
    method.uncheck()
    page.reload()
    expect(method).not_to_be_checked()


def test_every_link_has_a_target(document):
    links = [link for link in document.find_all("a") if not link["href"].startswith("https://")]
    assert len(links) > 100
    for link in links:
        assert link["href"].startswith("#"), link
        target_of(document, link)


def test_every_variant_and_point_has_its_own_address(document):
    for section in document.find_all("section"):
        variants = variants_of(section)
        assert len({variant["label"] for variant in variants}) == len(variants), section["id"]
        for points in (variant.get("points", []) for variant in variants):
            assert len({(show, bins is None) for *_, show, bins in points}) == len(points), section["id"]


def test_every_finding_links_to_its_evidence(document):
    findings = [*document.select("#verdicts .finding"), *document.select("#ours p:has(> strong:first-child)")]
    assert len(findings) > 5
    assert [finding.text for finding in findings if not finding.a] == []


def test_the_headline_opens_the_point_that_it_quotes(page):
    visit(page, "verdicts")
    percent = int(re.search(r"(\d+)% of true null", page.locator("#verdicts .finding").inner_text())[1])
    page.locator("#verdicts .finding a[href*='point=']").click()
    shown = page.locator("dialog").get_by_role("row", name="Type I error").get_by_role("cell").first
    assert round(100 * float(shown.inner_text())) == percent


def test_every_disagreement_is_listed_and_marked_at_its_point(document):
    tables = [pd.read_csv(PAGE.parent / folder / "comparison.csv") for folder in ("", "as-written")]
    expected = pd.concat(tables).query("abs(z) > 3")
    items = document.select("#numbers li")
    assert len(items) == len(expected) > 0
    for item, row in zip(items, expected.itertuples(), strict=True):
        assert re.match(r"(Figure|Table) \d+, ", item.a.text)
        variant, place = target_of(document, item.a)
        marked = [
            [value[2], value[7]] for value in variant["values"] if value[0] == place and value[-1] is True
        ]
        assert pytest.approx([row.ours, row.published], rel=1e-3) in marked
    variants = [variant for section in document.find_all("section") for variant in variants_of(section)]
    assert sum(value[-1] is True for variant in variants for value in variant.get("values", [])) == len(items)


def test_a_disagreement_leads_to_its_mark_and_back_to_its_place_in_the_list(page):
    visit(page, "numbers")
    link = page.locator("#numbers").get_by_role("link", name="Figure 2").last
    link.scroll_into_view_if_needed()
    position = page.evaluate("scrollY")
    link.click()
    expect(page.locator("dialog")).to_contain_text("disagrees with the published value")
    page.go_back()
    expect(page.locator("dialog")).to_be_hidden()
    expect(page.locator(".disagrees_marks path").last).to_be_in_viewport()
    page.go_back()
    expect(link).to_be_in_viewport()
    assert page.evaluate("scrollY") == position > 0


def test_a_view_is_restored_from_its_link_by_a_reload_and_by_back(page):
    text = page.get_by_role("radio", name="the paper's text throughout")
    kcit = page.get_by_role("checkbox", name="KCIT", exact=True)
    dialog, value = page.locator("dialog"), page.locator(".view td button").nth(5)

    def expect_the_view():
        expect(text).to_be_checked()
        expect(kcit).not_to_be_checked()
        expect(value).to_have_text(number)
        expect(value).to_be_visible()
        expect(page.locator(".view figure").first.locator(".mark-line path")).to_have_count(4)

    visit(page, "figure_efficiency")
    expect(page).to_have_title(re.compile("^Figure 2"))
    kcit.uncheck()
    text.check()
    page.get_by_text("The values as a table").click()
    number = value.inner_text()
    value.click()
    link, details = page.url, dialog.locator("table").inner_text()
    for restore in (page.reload, lambda: (page.goto("about:blank"), page.goto(link))):
        restore()
        expect(dialog.locator("table")).to_have_text(details, use_inner_text=True)
        page.go_back()
        expect(dialog).to_be_hidden()
        expect_the_view()
        value.click()
    page.get_by_role("button", name="Close").click()
    expect(page).not_to_have_url(re.compile("point="))
    position = page.evaluate("scrollY")
    page.get_by_role("link", name="Verdicts").dispatch_event("click")
    expect(page).to_have_title(re.compile("^Does E-CIT"))
    page.go_back()
    expect_the_view()
    assert page.evaluate("scrollY") == position > 0
    with page.expect_download() as download:
        page.get_by_role("button", name="Download as CSV").click()
    assert download.value.suggested_filename == "figure_efficiency_the-papers-text-throughout.csv"
    assert set(pd.read_csv(download.value.path())["variant"]) == {"the paper's text throughout"}


@pytest.mark.parametrize("address", ["gone%", "figure_alpha?variant=gone", "figure_alpha?point=gone"])
def test_a_link_to_something_absent_says_so(page, address):
    visit(page, address)
    expect(page.get_by_role("alert")).to_contain_text("gone")


@pytest.mark.parametrize("figure", ["figure_efficiency", "figure_pc"])
def test_the_published_time_of_kcit_stands_beside_the_implementation_that_was_timed(page, figure):
    visit(page, figure)
    times = downloaded(page).query("quantity.str.contains('seconds') and method.str.match('(E-)?KCIT')")
    timed = times["method"].str.contains("causal-learn")
    assert timed.sum() == (~timed).sum() == 45
    assert times["published"].notna().equals(timed)
    assert set(times.loc[timed, "trials"]) == {1, 2}
    static = pd.read_csv(PAGE.with_name("comparison.csv"))
    static = static.query("artifact == @figure and cell.str.contains('test=kcit .*seconds')")
    on_page = times[timed].drop_duplicates(["method", "scenario", "n"])
    assert sorted(static["ours"]) == pytest.approx(sorted(on_page["value"]), rel=1e-3)


def test_a_correction_is_named_and_the_cells_that_it_changed_are_marked(document):
    variants = [variant for section in document.find_all("section") for variant in variants_of(section)]
    corrected = [variant for variant in variants if variant["label"].startswith(("corrected", "sensitivity"))]
    assert corrected and all(variant["changes"] for variant in corrected)
    assert document.select("#claim-lowers_ccit_error h2")[-1].text.startswith("Sensitivity check")
    as_run, *later = (
        {row.th.text: row for row in details.select("tbody tr")}
        for details in document.select("#claim-improves_pc details[data-name$='F1 against KCIT']")
    )
    changed = []
    for name, row in later[0].items():
        sides = {one.select_one("td[class]")["class"][0] for one in (row, as_run[name])}
        assert (len(sides) == 2) == row.has_attr("class")
        changed.append(len(sides) == 2)
    assert any(changed) and not all(changed)


def test_on_a_phone_names_stay_in_view_and_charts_follow_the_screen(page):
    page.set_viewport_size({"width": 390, "height": 780})
    visit(page, "figure_efficiency?open=table")
    row = page.locator(".view tbody tr").first
    row.get_by_role("cell").last.scroll_into_view_if_needed()
    assert page.locator(".view .scroll").evaluate("box => box.scrollLeft") > 0
    expect(row.locator("th")).to_be_in_viewport(ratio=0.99)
    chart = page.locator(".view svg").first
    expect(chart).to_have_attribute("width", "358")
    page.set_viewport_size({"width": 780, "height": 390})
    expect(chart).to_have_attribute("width", "748")


def test_it_carries_the_licence_of_its_chart_library(document):
    notice = document.find(id="licences").text
    assert "University of Washington Interactive Data Lab" in notice
    assert "Redistributions in binary form must reproduce" in notice
