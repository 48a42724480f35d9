"""The CI formats, read back by other people's parsers, or as the services document them."""

import json
import re
from pathlib import Path
from urllib.parse import unquote

import pytest
from junitparser import Error, Failure, JUnitXml, Skipped
from sarif_pydantic import Sarif

from tests.lint.gate.deliveries import BAD_NUMBER, OVERLAP, TAB_CHARACTER, A, document, volume

ODD_NAME = "a,b:c %0A<&>\"'\n::error::\x1b[2Jé.LBL"
ODD_LABEL = (
    b'PDS_VERSION_ID = PDS3\r\nSTART_TIME = "]]><b>%0A {0} [x](1) ##[error]\x1b\x07"\r\nEND\r\n'
)


@pytest.fixture
def odd(tmp_path):
    (tmp_path / ODD_NAME).write_bytes(ODD_LABEL)
    Path("archiver.toml").write_text('ignore = ["letter-case"]')
    return ODD_NAME


def sarif_run(cli, *words):
    log = Sarif.model_validate_json(cli("check", *words, "--format", "sarif").stdout)
    assert log.version == "2.1.0"
    (run,) = log.runs
    return run


def junit_cases(cli, *words):
    (suite,) = JUnitXml.fromstring(cli("check", *words, "--format", "junit").stdout_bytes)
    stated = suite.tests, suite.failures, suite.errors, suite.skipped
    suite.update_statistics()
    assert stated == (suite.tests, suite.failures, suite.errors, suite.skipped)
    return list(suite)


def annotations(output):
    commands = re.findall(r"^::(\w+) (.*?)::(.*)$", output, re.M)
    return [
        (
            name,
            {k: unquote(v) for k, v in (p.split("=", 1) for p in keys.split(","))},
            unquote(text),
        )
        for name, keys, text in commands
    ]


def test_sarif_marks_the_text_at_fault(cli, faulty):
    run, marked = sarif_run(cli, faulty), {}
    for result in run.results:
        place = result.locations[0].physical_location
        line = (
            Path(place.artifact_location.uri).read_text().splitlines()[place.region.start_line - 1]
        )
        text = line[place.region.start_column - 1 : place.region.end_column - 1]
        marked[result.rule_id] = result.level.value, text
        rule = run.tool.driver.rules[result.rule_index]
        assert rule.id == result.rule_id
        assert rule.short_description.text and rule.full_description.text and rule.help.text
    assert marked == {
        "column-overlap": ("error", "4"),
        "data-number": ("error", "1O2"),
        "tab-character": ("warning", "\t"),
        "null-value": ("note", "NULL"),
    }
    assert run.invocations[0].execution_successful


def test_sarif_of_a_clean_check_has_an_empty_list_of_results(cli, tmp_path):
    assert sarif_run(cli, volume(tmp_path)).results == []


def test_sarif_keeps_odd_names_and_text(cli, odd):
    results = sarif_run(cli, odd).results
    uris = {result.locations[0].physical_location.artifact_location.uri for result in results}
    assert [unquote(uri) for uri in uris] == [odd]
    assert re.fullmatch(r"[\w.%]+", uris.pop(), re.ASCII)
    assert any(r"{{0}} \[x\](1)" in result.message.text for result in results)


def test_junit_fails_where_the_check_does(cli, faulty):
    def outcomes(*words):
        cases = junit_cases(cli, faulty, *words)
        return {case.name.split()[0]: type(case.result[0]) for case in cases if case.result}

    errors = {"column-overlap": Failure, "data-number": Failure, "null-value": Skipped}
    assert outcomes() == errors | {"tab-character": Skipped}
    assert outcomes("--strict") == errors | {"tab-character": Failure}


def test_junit_of_a_clean_check_has_a_case_that_passed(cli, tmp_path):
    assert [case.is_passed for case in junit_cases(cli, volume(tmp_path))] == [True]


def test_junit_keeps_odd_names_and_text(cli, odd):
    cases = junit_cases(cli, odd)[1:]
    assert {case.classname for case in cases} == {r"""a,b:c %0A<&>"'\n::error::\x1b[2Jé.LBL"""}
    assert any("]]><b>%0A" in case.result[0].text for case in cases)


def test_findings_at_one_place_stay_apart(cli, tmp_path):
    root = volume(tmp_path)
    for name in ("AAREADME.TXT", "VOLDESC.CAT"):
        (root / name).unlink()
    cases = junit_cases(cli, root, "--select", "required-file")[1:]
    assert len({(case.classname, case.name) for case in cases}) == len(cases) == 2
    Path("X.FMT").write_bytes(b"OBJECT = COLUMN\r\nNOTE = NULL\r\nEND_OBJECT\r\n" * 2)
    issues = json.loads(cli("check", "X.FMT", "--format", "gitlab").stdout)
    assert len({issue["fingerprint"] for issue in issues}) == len(issues) > 1


def test_a_rule_that_broke_down_is_a_failed_run_in_each_format(cli, faulty, broken_rule):
    assert not sarif_run(cli, faulty).invocations[0].execution_successful
    assert Error in {type(result) for case in junit_cases(cli, faulty) for result in case.result}


def test_github_annotations(cli, faulty):
    result = cli("check", faulty, "--format", "github")
    found = {keys["title"]: (name, keys, text) for name, keys, text in annotations(result.stdout)}
    assert [name for name, _, _ in found.values()] == ["error", "error", "warning", "notice"]
    _, keys, text = found["data-number"]
    place = {"file": "SIM_0001/DATA/A.TAB", "line": "2", "col": "28", "endColumn": "30"}
    assert keys == place | {"title": "data-number"}
    assert "1O2" in text
    assert result.exit_code == 1


def test_a_label_cannot_give_the_runner_a_command(cli, odd):
    count = len(document(cli, odd)["findings"])
    output = cli("check", odd, "--format", "github").stdout
    assert len(annotations(output)) == len(re.findall(r"^\s*::", output, re.M)) == count
    assert {keys["file"][:10] for _, keys, _ in annotations(output)} == {"a,b:c %0A<"}
    assert any("<b>%0A" in text for _, _, text in annotations(output))
    Path(odd).rename("::error::A.LBL")
    assert not re.search(r"^\s*::|##\[", cli("check", "::error::A.LBL").stdout, re.M)


def test_github_gets_ten_annotations_a_level_and_the_rest_in_the_log(cli):
    dates = "".join(f"K{number} = 2020-13-01\r\n" for number in range(25))
    Path("A.LBL").write_bytes(f"PDS_VERSION_ID = PDS3\r\n{dates}NOTE = N/A\r\nEND\r\n".encode())
    output = cli("check", "A.LBL", "--format", "github", "--select", "invalid-date,unq*").stdout
    found = annotations(output)
    assert [name for name, _, _ in found] == ["error"] * 10
    assert {keys["title"] for _, keys, _ in found} == {"invalid-date", "unquoted-text"}
    assert "16 more errors" in found[-1][2]
    assert "listed above: 16 errors." in output
    assert "A.LBL:26:7 error invalid-date" in output


def test_sarif_keeps_the_worst_results_that_github_takes(cli, faulty, monkeypatch):
    monkeypatch.setattr("archiver.lint.reports.sarif.MOST_RESULTS", 3)
    run = sarif_run(cli, faulty)
    assert [result.level.value for result in run.results] == ["error", "error", "warning"]
    assert "Left out: 1 note." in cli("check", faulty, "--format", "sarif").stdout


def test_a_checkout_that_is_reached_through_a_link(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(volume(tmp_path / "real", BAD_NUMBER) / "DATA")
    (tmp_path / "builds").symlink_to("real")
    monkeypatch.setenv("CI_PROJECT_DIR", str(tmp_path / "builds"))
    (issue,) = json.loads(cli("check", "A.LBL", "--format", "gitlab").stdout)
    assert issue["location"]["path"] == "SIM_0001/DATA/A.TAB"


def test_gitlab_follows_a_finding_whose_line_moved(cli, tmp_path):
    def issues(*faults):
        root = volume(tmp_path, TAB_CHARACTER, BAD_NUMBER, *faults)
        return json.loads(cli("check", root, "--format", "gitlab").stdout)

    before, after = issues(), issues((A, "PDS3\n", "PDS3\n\n\n"))
    assert [(i["check_name"], i["severity"], i["location"]) for i in after] == [
        ("tab-character", "minor", {"path": "SIM_0001/DATA/A.LBL", "lines": {"begin": 14}}),
        ("data-number", "major", {"path": "SIM_0001/DATA/A.TAB", "lines": {"begin": 2}}),
    ]
    assert before[0]["location"]["lines"]["begin"] == 12
    assert [i["fingerprint"] for i in before] == [i["fingerprint"] for i in after]


@pytest.mark.parametrize("variable", ["GITHUB_WORKSPACE", "CI_PROJECT_DIR"])
def test_paths_run_from_the_checkouts_root(cli, tmp_path, monkeypatch, variable):
    monkeypatch.chdir(volume(tmp_path, BAD_NUMBER) / "DATA")
    monkeypatch.setenv(variable, str(tmp_path))
    (issue,) = json.loads(cli("check", "A.LBL", "--format", "gitlab").stdout)
    assert issue["location"]["path"] == "SIM_0001/DATA/A.TAB"


def test_one_run_writes_every_report(cli, faulty):
    files = {"r.json": "json", "out/r.sarif": "sarif", "r.xml": "junit", "r.html": "html"}
    files |= {"gl-code-quality-report.json": "gitlab", "github=r.log": "github", "text=r": "text"}
    result = cli("check", faulty, *(f"--report={file}" for file in files))
    assert (result.exit_code, result.stdout) == (1, cli("check", faulty).stdout)
    for file, form in files.items():
        expected = cli("check", faulty, "--format", form).stdout
        assert Path(file.rpartition("=")[2]).read_text() == expected


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--report", f"SIM_0001/{A}"], "names no format"),
        (["--report", "serif=r"], "Did you mean sarif?"),
        (["--report", "html=SIM_0001"], "is a folder"),
        (["--report", "r.json", "--report", "gitlab=r.json"], "two formats"),
        (["--report", f"SIM_0001/{A}/r.html"], "cannot be written"),
        (["--statistics", "--format", "sarif"], "--report sarif=FILE"),
    ],
)
def test_a_report_that_cannot_be_made_stops_the_run(cli, faulty, words, complaint):
    result = cli("check", faulty, *words)
    assert result.exit_code == 2
    assert complaint in result.stderr


def test_statistics_count_by_rule(cli, tmp_path):
    tabs = [(f"DATA/{name}.LBL", *TAB_CHARACTER[1:]) for name in "AE"]
    root = volume(tmp_path, OVERLAP, *tabs)
    result = cli("check", root, "--statistics")
    rows = [line.split() for line in result.stdout.splitlines()[1:3]]
    assert rows == [["1", "1", "error", "column-overlap"], ["2", "2", "warning", "tab-character"]]
    assert result.exit_code == 1
    counts = document(cli, root, "--statistics")["statistics"]
    assert counts[1] == {"rule": "tab-character", "severity": "warning", "findings": 2, "files": 2}
