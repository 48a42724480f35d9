import codecs
from pathlib import Path

import pytest

import archiver
from archiver.lint.path_patterns import compile_pattern
from tests.lint.gate.deliveries import TAB_CHARACTER, A, document, verdicts, volume
from tests.lint.sample_volume import block

OVERLAP, NUMBER = {"column-overlap": "error"}, {"data-number": "error"}
TAB, NULL = {"tab-character": "warning"}, {"null-value": "note"}
ALL = OVERLAP | NUMBER | TAB | NULL


def settle(text, name="archiver.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", ALL),
        ('format_version = 1\nignore = ["data-number", "null-value"]', OVERLAP | TAB),
        ('ignore = "data-number"', OVERLAP | TAB | NULL),
        ('select = ["column-*", "tab-character"]', OVERLAP | TAB),
        ('select = ["*-*"]\nignore = ["column-*"]', NUMBER | TAB | NULL),
        ('[severity]\nnull-value = "error"\n"*" = "note"',
         dict.fromkeys(ALL, "note") | {"null-value": "error"}),
        ('[[override]]\npaths = ["DATA/A.*"]\nignore = ["*"]', OVERLAP | NULL),
        ('[[override]]\npaths = ["SIM_0001/data"]\nselect = ["null-value"]', OVERLAP | NULL),
        ('[[override]]\npaths = ["*.fmt"]\nseverity = {"*" = "note"}',
         ALL | {"column-overlap": "note"}),
        ('[[override]]\npaths = ["CALIB/"]\nignore = ["*"]', ALL),
        ('ignore = ["*"]\n[[override]]\npaths = ["LABEL/"]\nselect = ["*"]', OVERLAP),
        ('[tool.archiver]\nselect = ["null-value"]', NULL),
    ],
)  # fmt: skip
def test_rules_are_selected_ignored_and_regraded(cli, faulty, text, expected):
    settle(text)
    assert verdicts(cli, faulty) == expected
    assert cli("check", faulty).exit_code == ("error" in expected.values())


def test_what_was_ignored_is_counted(cli, faulty):
    settle('ignore = ["data-number", "column-overlap"]')
    output = cli("check", faulty).stdout
    assert "Settings from archiver.toml.\nNot shown: 2 findings ignored." in output
    assert document(cli, faulty)["summary"]["ignored"] == 2


def test_the_nearest_settings_above_the_working_folder_apply(cli, faulty, monkeypatch):
    settle('[project]\nname = "x"\n[tool.archiver]\nselect = ["null-value"]', "pyproject.toml")
    settle("[tool.other]\nnot even TOML", "below/pyproject.toml")
    monkeypatch.chdir("below")
    assert verdicts(cli, f"../{faulty}") == NULL
    settle('select = ["data-number"]', "../archiver.toml")
    assert verdicts(cli, f"../{faulty}") == NUMBER
    assert verdicts(cli, f"../{faulty}", "--config", "../pyproject.toml") == NULL
    assert verdicts(cli, f"../{faulty}", "--no-config") == ALL


def test_a_delivery_does_not_choose_its_own_rules(cli, faulty):
    settle('ignore = ["*"]', f"{faulty}/archiver.toml")
    assert verdicts(cli, faulty).items() >= ALL.items()


@pytest.mark.parametrize(("folder", "path"), [("", "."), ("DATA", ".."), ("", ".."), ("", A)])
@pytest.mark.parametrize("name", ["archiver.toml", "pyproject.toml"])
def test_nor_from_the_working_folder_inside_it(cli, faulty, monkeypatch, folder, path, name):
    settle('ignore = ["tab-character"]')
    settle('[tool.archiver]\nignore = ["*"]', f"{faulty}/{name}")
    monkeypatch.chdir(Path(faulty, folder))
    output = cli("check", path).stdout
    assert "error data-number" in output and "warning tab-character" not in output
    assert f"{name} was not used" in output
    assert verdicts(cli, path, "--config", Path(".." if folder else ".", name)) == {}


def test_the_rules_that_are_off_and_the_errors_hidden_are_told(cli, faulty):
    settle('severity.data-number = "note"\n[[override]]\npaths = ["X/"]\nignore = ["*"]\n[pds4]')
    output = cli("check", faulty, "--ignore", "column-overlap").stdout
    assert "hide 2 errors.\nRules off: column-overlap.\nSome rules are off for X/.\n" in output
    summary = document(cli, faulty, "--select", "column-overlap")["summary"]
    assert (summary["hidden_errors"], summary["rules_off"]["all_but"]) == (1, ["column-overlap"])


def test_python_uses_only_the_settings_that_it_is_given(faulty):
    settle('select = ["tab-character"]\nstrict = true')
    assert len(archiver.check(faulty).findings) == 4
    report = archiver.check(faulty, config="archiver.toml")
    assert ([finding.rule for finding in report], report.ok) == (["tab-character"], False)


def test_the_command_line_outranks_the_file(cli, faulty):
    settle('ignore = ["data-number", "column-overlap"]\nstrict = true')
    assert verdicts(cli, faulty, "--select", "data-*,null-value") == NUMBER | NULL
    assert verdicts(cli, faulty, "--ignore", "null-value") == TAB
    assert [cli("check", faulty, *words).exit_code for words in ([], ["--no-strict"])] == [1, 0]


def test_files_are_named_from_the_settings_folder(cli, tmp_path):
    root = volume(tmp_path, TAB_CHARACTER)
    element = block("ELEMENT_DEFINITION", NAME="OWN_COUNT", GENERAL_DATA_TYPE="INTEGER")
    settle(f"{element}END\n", "ci/local.full")
    settle('baseline = "known.json"\ndictionary = ["local.full"]\nprofile = "sam"', "ci/s.toml")
    cli("check", root, "--config", "ci/s.toml", "--write-baseline", "ci/known.json")
    found = document(cli, root, "--config", "ci/s.toml")
    assert found["findings"] == []
    assert found["summary"]["profiles"] == ["sam"]
    assert found["summary"]["dictionaries"] == ["ci/local.full"]


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")])
def test_settings_saved_on_windows(cli, faulty, mark, encoding):
    text = "[tool.archiver]\r\n[[tool.archiver.override]]\r\npaths = ['DATA\\*']\r\nignore = '*'"
    Path("pyproject.toml").write_bytes(mark + text.encode(encoding))
    assert verdicts(cli, faulty) == OVERLAP


@pytest.mark.parametrize(
    ("text", "place", "complaint"),
    [
        ('\nignor = ["x"]', "line 2, ignor", "Did you mean ignore?"),
        ('ignore = [\n"null-value",\n"line-lenght"]', "line 3, ignore[2]", "mean line-length?"),
        ('select = ["zz-*"]', "line 1, select[1]", "no rule named"),
        ("select = []", "line 1, select", "selects no rule"),
        ("ignore = [1]", "line 1, ignore[1]", "must be text"),
        ('strict = "no"', "line 1, strict", "true or false"),
        ('[severity]\nnull-value = "warn"', "line 2, severity.null-value", "mean warning?"),
        ('[severity]\nignore = ["x"]', "line 2, severity.ignore", "above the [severity]"),
        ('[[override]]\npath = ["X"]', "line 2, override[1].path", "Did you mean paths?"),
        ('[[override]]\nignore = ["*"]', "line 1, override[1]", "needs paths"),
        ('[[override]]\npaths = ["[z-a]"]', "line 2, override[1].paths[1]", "not a path pattern"),
        ('override = ["X"]', "line 1, override[1]", "must be a table"),
        ('profile = "sma"', "line 1, profile", "sam"),
        ("format_version = 2", "line 1, format_version", "Upgrade"),
        ("strict = true\n[tool.archiver]", "line 1, strict", "outside"),
        ("ignore = [", "end of document", "not valid TOML"),
        ('ignore = ["internal-error"]', "line 1, ignore[1]", "cannot be ignored"),
        ('severity.internal-error = "note"', "line 1, severity.internal-error", "re-graded"),
    ],
)
def test_a_slip_in_the_settings_stops_the_run(cli, text, place, complaint):
    settle(text)
    result = cli("check", ".")
    assert result.exit_code == 2
    assert f"archiver.toml: {place}: " in result.stderr
    assert complaint in result.stderr


def test_a_slip_on_the_command_line_stops_the_run(cli, faulty):
    assert "Did you mean data-number?" in cli("check", faulty, "--ignore", "datanumber").stderr
    assert cli("check", faulty, "--select", "").exit_code == 2
    assert cli("check", faulty, "--config", "absent.toml").exit_code == 2


@pytest.mark.parametrize(
    "text",
    [
        'ignore = ["*"]',
        'select = ["null-value"]',
        'severity = {"*" = "note"}',
        '[[override]]\npaths = ["**"]\nignore = ["*-error"]',
    ],
)
def test_nothing_hides_an_internal_error(cli, faulty, broken_rule, text):
    settle(text)
    result = cli("check", faulty, "--ignore", "internal-*")
    assert result.exit_code == 2
    assert "error internal-error" in result.stdout


@pytest.mark.parametrize(
    ("pattern", "hit", "miss"),
    [
        ("EXTRAS", "DATA/EXTRAS/A.LBL", "EXTRAS2/A.LBL"),
        ("/EXTRAS/", "EXTRAS/OLD/A.LBL", "DATA/EXTRAS/A.LBL"),
        ("./DATA/*.LBL", "data/a.lbl", "DATA/OLD/A.LBL"),
        ("DATA/**/A.LBL", "DATA/A.LBL", "DATA/BA.LBL"),
        ("DATA/**", "DATA", "DATA2"),
        ("SOL0[0-4]?", "DATA/SOL042/A.LBL", "DATA/SOL052/A.LBL"),
        ("[!A].LBL", "B.LBL", "A.LBL"),
        ("A+(1).LBL", "A+(1).LBL", "AA1.LBL"),
    ],
)
def test_path_patterns(pattern, hit, miss):
    assert compile_pattern(pattern).match(hit)
    assert not compile_pattern(pattern).match(miss)
