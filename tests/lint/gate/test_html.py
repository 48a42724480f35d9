"""The HTML report, in a real browser."""

import shutil
from pathlib import Path

import pytest

from archiver.lint.excerpts import read_lines
from tests.lint.gate.browser import open_browser
from tests.lint.gate.deliveries import FMT, GAP, OVERLAP, TAB_CHARACTER, A, volume
from tests.lint.sample_volume import column

MARKUP = "</script><img src=x onerror=alert(1)><!--<script>{{7*7}}&amp;"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not on PATH")
    with open_browser(program, tmp_path_factory.mktemp("chromium")) as page:
        yield page


@pytest.fixture
def report(cli, browser):
    """Checks, and opens the report. It must load nothing else, and cause no complaint."""

    def opened(*words, **screen):
        cli("check", *words, "--report", "report.html")
        browser.open(Path("report.html"), **screen)
        return browser

    yield opened
    assert len(browser.seen("Network.requestWillBeSent")) == 1
    assert browser.seen("Runtime.exceptionThrown") == browser.seen("Log.entryAdded") == []


def test_the_verdict_the_counts_and_the_source_lines(report, faulty):
    page = report(faulty)
    assert page.each("#verdict") == ["Failed"]
    assert page.each("#severities b") == ["2", "1", "1"]
    assert page.each("#rules span") == [
        "column-overlap",
        "data-number",
        "tab-character",
        "null-value",
    ]
    assert page.each("#rules b") == ["1"] * 4
    assert page.each("mark") == ["1O2", "4", " ", "NULL"]
    rows = Path(faulty, "DATA/A.TAB").read_text().splitlines()
    assert page.each("article:first-child .source div") == [
        f"{n}{r}" for n, r in enumerate(rows, 1)
    ]


def test_the_verdict_is_the_exit_status(report, tmp_path, request):
    assert report(volume(tmp_path)).each("#verdict, .empty")[0] == "Passed"
    root = volume(tmp_path, TAB_CHARACTER)
    assert report(root).each("#verdict") == ["Passed"]
    assert report(root, "--strict").each("#verdict") == ["Failed"]
    request.getfixturevalue("broken_rule")
    assert report(root).each("#verdict") == ["Incomplete"]


def test_what_was_not_checked_is_told(report, tmp_path):
    unsized = (A, "  ROWS = 3\n", "")
    assert "Not checked: 2 objects" in report(volume(tmp_path, OVERLAP)).each("#remarks")[0]
    page = report(volume(tmp_path, OVERLAP, unsized, ("DATA/E.LBL", '"E.CSV", 2', '"X.CSV", 2')))
    assert page.each("#remarks summary") == ["Not checked: 4 objects"]
    assert len(page.each("#remarks p")) == 3


def test_filters(report, faulty):
    page = report(faulty)
    page.click("#severities .error")
    assert page.each("article .rule") == ["data-number", "column-overlap"]
    page.type("#search", "b.fmt START_BYTE")
    assert page.each("article .rule, #status") == ["1 of 4 findings", "column-overlap"]
    page.click("[data-rule=null-value]")
    assert page.each("article, .empty") == ["No finding matches these filters."]
    page.click("#clear")
    page.click("[data-rule=null-value]")
    assert page.each("article .rule") == ["null-value"]
    page.click("[data-rule=null-value]")
    assert len(page.each("article")) == 4
    page.click("article .place")
    assert page.each("article .place") == ["SIM_0001/DATA/A.TAB:2:28"]


@pytest.mark.parametrize(
    ("fault", "caption", "first", "last", "size"),
    [
        (OVERLAP, "Overlap", 4, 4, 24),
        ((FMT, "START_BYTE = 13", "START_BYTE = 10"), "Overlap", 10, 12, 24),
        (GAP, "Gap", 4, 4, 24),
        ((A, "BYTES = 5\n", "BYTES = 12\n"), "Past the end", 39, 43, 43),
    ],
)
def test_the_map_marks_the_bytes_at_fault(report, tmp_path, fault, caption, first, last, size):
    page = report(volume(tmp_path, fault))
    (row,), (marked,) = page.boxes(".lanes"), page.boxes(".fault")
    edges = [(marked[side] - row["left"]) / row["width"] * size for side in ("left", "right")]
    assert edges == pytest.approx([first - 1, last], abs=0.05)
    assert page.each("figcaption")[0].startswith(caption)
    assert len({box["top"] for box in page.boxes(".member")}) == (2 if caption == "Overlap" else 1)


def test_a_fault_in_a_long_row_is_shown_close_up(report):
    starts = [1 + 4 * n - (n == 700) for n in range(1000)]
    text = "".join(column(f"C{n}", "MSB_INTEGER", start, 4) for n, start in enumerate(starts))
    Path("LONG.FMT").write_text(text, newline="\r\n")
    page = report("LONG.FMT", "--select", "column-overlap")
    assert page.each("figcaption")[0].startswith("Overlap: byte 2800 of 4,000.")
    assert {"C699", "C700"} < set(page.each(".member"))
    assert page.boxes(".fault")[0]["width"] > 15


@pytest.mark.parametrize("scripts", [True, False])
def test_a_labels_text_stays_text(report, tmp_path, scripts):
    name = FMT, "NAME = SAMPLES", f'NAME = "{MARKUP}"'
    root = volume(tmp_path, OVERLAP, name, (A, "2021-01-01T00:00:00", f'"{MARKUP}"'))
    page = report(root.rename("<img src=x>'\"").name, scripts=scripts)
    assert page.each("img") == page.seen("Page.javascriptDialogOpening") == []
    assert len(page.each("script")) == 2
    assert page.each(".subject") == ["<img src=x>'\""]
    assert MARKUP in page.each("#findings")[0]
    assert (MARKUP in page.each(".member")) == scripts


def test_dark_and_narrow_screens(report, faulty):
    def brightness(page):
        colour = page.value("getComputedStyle(document.body).backgroundColor")
        return int(colour.removeprefix("rgb(").partition(",")[0])

    assert brightness(report(faulty)) > 200
    page = report(faulty, width=340, scheme="dark")
    assert brightness(page) < 50
    assert page.value("document.documentElement.scrollWidth") <= 340


def test_fifty_thousand_findings_make_a_small_page(report):
    lines = "".join(f"K{number} = 2020-13-01\n" for number in range(250))
    Path("many").mkdir()
    for number in range(200):
        text = f"PDS_VERSION_ID = PDS3\n{lines}END\n"
        Path(f"many/A{number:03}.LBL").write_text(text, newline="\r\n")
    page = report("many", "--select", "invalid-date", "--jobs", 1)
    assert page.each("#status") == ["50,000 findings"]
    assert page.value("document.querySelectorAll('*').length") < 5000
    assert Path("report.html").stat().st_size < 5 * 2**20
    page.type("#search", "A199.LBL")
    for _ in range(2):
        page.click("#next")
    assert page.each("#page") == ["Page 3 of 3"]
    assert page.each(".place")[-1] == "many/A199.LBL:251:8"


def test_lines_are_found_across_the_chunks_of_a_large_file():
    rows = [f"{number} " * (number % 150) for number in range(1, 3000)]
    Path("A.TAB").write_text("\n".join(rows), newline="\r\n")
    expected = {number: row[:400].rstrip() for number, row in enumerate(rows, 1)}
    assert read_lines("A.TAB", range(1, 3005)) == expected
    assert read_lines("A.TAB", [2999, 1700]) == {n: expected[n] for n in (1700, 2999)}
