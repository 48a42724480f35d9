"""The HTML report, in a real browser."""

import re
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
    assert page.each("mark") == ["4", "1O2", " ", "NULL"]
    assert page.each("#findings h2")[::2] == ["Readers get wrong values", "Formalities"]
    rows = Path(faulty, "DATA/A.TAB").read_text().splitlines()
    assert page.each("article:nth-of-type(2) .source div") == [
        f"{n}{r}" for n, r in enumerate(rows, 1)
    ]


def test_the_verdict_is_the_exit_status(report, tmp_path, request):
    assert report(volume(tmp_path)).each("#verdict, .empty")[0] == "Passed"
    root = volume(tmp_path, TAB_CHARACTER)
    assert report(root).each("#verdict") == ["Passed"]
    assert report(root, "--strict").each("#verdict") == ["Failed"]
    request.getfixturevalue("broken_rule")
    assert report(root).each("#verdict") == ["Incomplete"]


def test_a_pass_says_which_rules_were_off_and_that_errors_are_hidden(report, faulty):
    page = report(faulty, "--ignore", "column-overlap,data-number")
    assert page.each("#verdict") == ["Passed with exceptions"]
    assert "hide 2 errors. Rules off: column-overlap, data-number." in page.each("#exceptions")[0]


def test_each_volume_has_a_verdict_and_can_be_shown_alone(report, tmp_path):
    for name, faults in {"a": [], "b": [OVERLAP], "c": [TAB_CHARACTER]}.items():
        volume(tmp_path / "all" / name, *faults)
    page = report("all")
    assert page.each("#volumes a") == [f"all/{name}/SIM_0001" for name in "bac"]
    assert page.each(".verdict") == ["Failed", "Passed", "Passed"]
    page.follow("#volumes tr:last-child a")
    assert page.each("article .rule") == ["tab-character"]


def test_everything_that_was_not_checked_is_named(report, tmp_path):
    page = report(volume(tmp_path, OVERLAP).name)
    assert "11 of 13 objects" in page.each("header p")[0]
    assert page.each("#unchecked li") == [f"SIM_0001/DATA/{name}.LBL, MAG_TABLE" for name in "BC"]


def test_filters_combine_and_survive_a_reload(report, faulty):
    page = report(faulty)
    page.click("#severities .error")
    assert set(page.each("article .rule")) == {"data-number", "column-overlap"}
    page.type("#search", "b.fmt START_BYTE")
    page.load("Page.reload")
    assert page.each("article .rule") == ["column-overlap"]
    assert page.each("#status")[0].startswith("1 of 4 findings")
    assert page.each("#search", "value") == ["b.fmt START_BYTE"]
    page.click("[data-rule=null-value]")
    assert page.each("article, .empty") == ["No finding matches these filters."]
    page.click("#clear")
    page.click("[data-rule=null-value]")
    assert page.each("article .rule") == ["null-value"]
    page.click("[data-rule=null-value]")
    assert len(page.each("article")) == 4
    page.follow("article.warning .lien")
    page.load("Page.reload")
    assert page.each("article .rule") == ["tab-character"]


def bad_dates(names, count=1):
    lines = "".join(f"K{number} = 2020-13-01\n" for number in range(count))
    for name in names:
        Path("many", name).parent.mkdir(parents=True, exist_ok=True)
        Path("many", name).write_text(f"PDS_VERSION_ID = PDS3\n{lines}END\n", newline="\r\n")
    return "many", "--select", "invalid-date", "--jobs", 1


def test_a_files_filter_matches_no_other_file(report):
    page = report(*bad_dates(["A.LBL", "many/A.LBL", "A.LBL2.LBL"]))
    page.follow("article a.place")
    assert page.each(".place") == ["many/A.LBL:2:6"]


def test_one_cause_is_one_card_that_opens_copies_and_prints_whole(report):
    names = [f"A{number:03}.LBL" for number in range(120)]
    places = [f"many/{name}:2:6" for name in names]
    page = report(*bad_dates(names))
    assert (len(page.each("article")), page.each(".place")) == (1, places[:6])
    page.value("addEventListener('copy', e => copied = e.clipboardData.getData('text/plain'))")
    page.click(".copy")
    assert re.findall(r"^- (.*)", page.value("copied"), re.M) == places
    page.value("addEventListener('beforeprint', () => printed = document.body.innerText)")
    page.call("Page.printToPDF")
    assert re.findall(r"many/\S+", page.value("printed")) == places
    assert page.each(".place") == places[:6]
    page.click(".more")
    assert page.each(".place") == places
    assert page.value("document.activeElement.textContent") == places[6]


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
    page.call("Page.captureScreenshot")  # Waits for a frame, in which the lines are scrolled.
    for mark, box in zip(page.boxes("mark"), page.boxes(".source"), strict=True):
        assert box["left"] <= mark["left"] < mark["right"] <= box["right"]


def test_many_findings_make_a_small_page(report):
    page = report(*bad_dates([f"A{number:03}.LBL" for number in range(10)], 250))
    assert page.each("#status") == ["2,500 findings in 1 lien"]
    assert page.value("document.querySelectorAll('*').length") < 500
    assert Path("report.html").stat().st_size < 2**18
    page.type("#search", "A009.LBL")
    page.click(".more")
    assert page.each(".place")[-1] == "many/A009.LBL:251:8"


def test_the_page_grows_with_the_findings_and_not_with_their_square(cli):
    sizes = []
    for count in (150, 300, 450):
        text = "".join(column(f"C{n}", "MSB_INTEGER", 1 + 3 * n, 4) for n in range(count))
        Path("WIDE.FMT").write_text(text, newline="\r\n")
        sizes.append(len(cli("check", "WIDE.FMT", "--format", "html").stdout))
    assert sizes[2] - sizes[1] < min(150 * 500, 1.2 * (sizes[1] - sizes[0]))


def test_lines_are_found_across_the_chunks_of_a_large_file():
    rows = [f"{number} " * (number % 150) for number in range(1, 3000)]
    Path("A.TAB").write_text("\n".join(rows), newline="\r\n")
    expected = {number: row[:400].rstrip() for number, row in enumerate(rows, 1)}
    assert read_lines("A.TAB", range(1, 3005)) == expected
    assert read_lines("A.TAB", [2999, 1700]) == {n: expected[n] for n in (1700, 2999)}
