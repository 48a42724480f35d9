"""`archiver check NEW --previous OLD`."""

import json
import shutil

import pytest

from tests.compare.support import rename, state, withdraw
from tests.lint.sample_volume import DATA_SET, info

A, TAB = "DATA/A.LBL", "DATA/A.TAB"
RULES = "data-changed,label-changed,product-vanished,*-backwards,release-coverage"


@pytest.fixture
def judge(cli, releases):
    def run(*options, paths=None):
        old, new = paths or releases.write()
        result = cli(
            "check", new, "--previous", old, "--select", RULES, "--format", "json", *options
        )
        run.findings = json.loads(result.stdout)["findings"]
        assert result.exit_code == any(f["severity"] == "error" for f in run.findings)
        return [(f["rule"], f["path"].partition("SIM_0001/")[2]) for f in run.findings]

    return run


def test_the_same_release_again_passes(judge):
    assert judge() == []


def test_data_changed_under_one_version(judge, releases):
    releases.new.replace(TAB, "101", "111")
    releases.new.files["ERRATA.TXT"] = info() + "A.TAB has changed.\n"
    assert judge() == [("data-changed", A)]
    assert judge.findings[0]["message"].startswith("the data in A.TAB changed")


def test_data_behind_an_attached_label(judge, releases):
    old, new = releases.write()
    content = (new / "DATA/D.IMG").read_bytes()
    longer = content[:1200].replace(b"= 15", b"= 16").replace(b"= 14", b"= 15")
    longer = longer.replace(b"= 13", b"= 14").replace(b"= 12", b"= 13") + b" " * 100
    (new / "DATA/D.IMG").write_bytes(longer + content[1200:])
    assert judge(paths=(old, new)) == []
    (new / "DATA/D.IMG").write_bytes(longer + content[1200:-1] + b"\x07")
    assert judge(paths=(old, new)) == [("data-changed", "DATA/D.IMG")]


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ("1.0", "2.0", None),
        ("V1.9", "V1.10", None),
        ("1.25", "1.3", None),
        ("9", "10", None),
        ("A", "B", None),
        ("UNK", "2", None),
        ("1", "V1.0", "data-changed"),
        ("UNK", "1.0", "data-changed"),
        ("2", "UNK", "data-changed"),
        ("10", "9", "version-backwards"),
        ("V2.0", "V1.9", "version-backwards"),
        ("B", "A", "version-backwards"),
    ],
)
def test_product_version_id(judge, releases, old, new, rule):
    releases.new.replace(TAB, "101", "111")
    state(releases.old, A, f'PRODUCT_VERSION_ID = "{old}"')
    state(releases.new, A, f'PRODUCT_VERSION_ID = "{new}"')
    assert judge() == ([(rule, A)] if rule else [])


SAM = "DATA/SM25033F0045RDR2__ADIR_QMS_ATMCOMP_"


@pytest.mark.parametrize(
    ("earlier", "later", "options"),
    [
        ("DATA/A_V09", "DATA/A_V10", []),
        ("DATA/A_V1", "DATA/MOVED/A_V2", []),
        # In this profile 0 follows 9.
        (f"{SAM}9", f"{SAM}0", ["--profile", "sam"]),
    ],
)
def test_a_version_in_the_name(judge, releases, earlier, later, options):
    releases.new.replace(TAB, "101", "111")
    rename(releases.old, "DATA/A", earlier)
    rename(releases.new, "DATA/A", later)
    old, new = releases.write()
    assert judge(*options, paths=(old, new)) == []
    assert judge(*options, paths=(new, old)) == [("version-backwards", f"{earlier}.LBL")]


def test_of_two_released_versions_only_the_earlier_may_go(judge, releases):
    first = {path.replace("/A.", "/Z."): releases.old.files[path] for path in (A, TAB)}
    first["DATA/Z.LBL"] = first["DATA/Z.LBL"].replace('"A', '"Z')
    releases.old.files |= first
    rename(releases.old, "DATA/Z", "DATA/A_V1")
    for volume in (releases.old, releases.new):
        rename(volume, "DATA/A", "DATA/A_V2")
    old, new = releases.write()
    assert judge(paths=(old, new)) == [("product-vanished", "DATA/A_V1.LBL")]
    assert judge.findings[0]["severity"] == "warning"
    shutil.copytree(old, cut := new.parent.parent / "cut/SIM_0001", ignore=lambda *_: ["A_V2.LBL"])
    assert judge(paths=(old, cut)) == [("product-vanished", "DATA/A_V2.LBL")]
    assert judge.findings[0]["severity"] == "error"


def test_a_new_version_of_the_data_set(judge, releases):
    releases.new.replace(A, "V1.0", "V2.0")
    releases.new.replace(TAB, "101", "111")
    state(releases.old, A, 'RELEASE_ID = "0007"')
    state(releases.new, A, 'RELEASE_ID = "0001"')
    old, new = releases.write()
    assert judge(paths=(old, new)) == []
    assert judge(paths=(new, old)) == [("version-backwards", A)]


@pytest.mark.parametrize(
    ("erratum", "is_excused"),
    [
        (None, False),
        ("A fault was found in the data.", False),
        ("A_12 and XA.LBL were withdrawn.", False),
        ("The folder DATA/ was tidied.", False),
        ("A_1 was withdrawn.", True),
        ("Withdrawn: data/a.lbl.", True),
        ("We withdrew (A.TAB).", True),
    ],
)
def test_a_product_that_vanished(judge, releases, erratum, is_excused):
    withdraw(releases.new, "DATA/A")
    if erratum:
        releases.new.files["ERRATA.TXT"] = f"{info()}{erratum}\n"
    assert judge() == ([] if is_excused else [("product-vanished", A)])


@pytest.mark.parametrize(("added", "found"), [("", 1), ("A_1\n", 0), ("A_1 is withdrawn.\n", 0)])
def test_an_old_remark_does_not_explain_a_new_loss(judge, releases, added, found):
    withdraw(releases.new, "DATA/A")
    releases.old.files["ERRATA.TXT"] = info() + "The clock of A_1 drifts a little.\n"
    releases.new.files["ERRATA.TXT"] = info() + added + "The clock of\n  A_1 drifts a little.\n"
    assert len(judge()) == found


def test_errata_saved_as_utf_16_still_count(judge, releases):
    withdraw(releases.new, "DATA/A")
    releases.new.files["ERRATA.TXT"] = "A_1 was withdrawn.".encode("utf-16")
    assert judge() == []


def test_an_erratum_may_name_a_folder_that_is_gone(judge, releases):
    rename(releases.old, "DATA/A", "DATA/SOL1/A1")
    withdraw(releases.new, "DATA/A")
    releases.new.files["ERRATA.TXT"] = info() + "All of DATA/SOL1 was withdrawn.\n"
    assert judge() == []


def test_a_moved_product_is_still_compared(judge, releases):
    for path in (A, TAB):
        releases.new.files[path.replace("/", "/SOL1/")] = releases.new.files.pop(path)
    releases.new.replace("DATA/SOL1/A.TAB", "101", "111")
    assert judge() == [("data-changed", "DATA/SOL1/A.LBL")]


def test_a_lower_case_copy_is_the_same_release(judge, releases):
    old, new = releases.write()
    for path in sorted(old.rglob("*"), reverse=True):
        path.rename(path.with_name(path.name.lower()))
    assert judge(paths=(old, new)) == []


@pytest.mark.parametrize(("new", "rules"), [("0009", ["release-backwards"]), ("0011", [])])
def test_release_id(judge, releases, new, rules):
    state(releases.old, A, 'RELEASE_ID = "0010"')
    state(releases.new, A, f'RELEASE_ID = "{new}"')
    assert judge() == [(rule, A) for rule in rules]
    assert [finding["line"] for finding in judge.findings] == [12] * len(rules)


def test_the_volumes_version(judge, releases):
    releases.old.replace("VOLDESC.CAT", "VERSION 1", "VERSION 2")
    assert judge() == [("version-backwards", "VOLDESC.CAT")]


def test_a_label_that_says_something_else(judge, releases):
    releases.new.replace("LABEL/B.FMT", "LSB_INTEGER", "MSB_INTEGER")
    releases.new.replace(A, "TARGET_NAME = MARS", '/* Retyped. */\nTARGET_NAME   = "MARS"')
    releases.new.replace(A, "2021-01-01", "2022-01-01")
    releases.new.files["ERRATA.TXT"] = info() + "The byte order of C_1 was mended.\n"
    assert judge() == [("label-changed", "DATA/B.LBL")]


def test_a_further_volume_does_not_replace_the_last(judge, releases):
    releases.new.replace("VOLDESC.CAT", "VOLUME_ID = SIM_0001", "VOLUME_ID = SIM_0002")
    withdraw(releases.new, "DATA/A")
    state(releases.old, A, 'RELEASE_ID = "0002"')
    withdraw(releases.old, "DATA/E")
    state(releases.new, "DATA/E.LBL", 'RELEASE_ID = "0001"')
    releases.new.files["DATA/B.DAT"] = releases.new.files["DATA/B.DAT"][::-1]
    assert judge() == [
        ("release-coverage", ""),
        ("data-changed", "DATA/B.LBL"),
        ("release-backwards", "DATA/E.LBL"),
    ]
    assert judge.findings[0]["severity"] == "note"


def test_a_previous_release_that_proves_little_is_said_to(judge, releases):
    del releases.old.files[TAB]
    assert judge() == [("release-coverage", "")]
    for path, content in releases.old.files.items():
        if isinstance(content, str):
            other = content.replace(DATA_SET, "X-M-OTHER-3-SIM-V1.0")
            releases.old.files[path] = other.replace("SIM_0001", "OTHER_0001")
    assert judge() == [("release-coverage", "")]
    assert "has no data set in common with this one" in judge.findings[0]["message"]


def test_part_of_a_volume_answers_only_for_itself(judge, releases):
    withdraw(releases.new, "DATA/B")
    releases.new.replace(TAB, "101", "111")
    old, new = releases.write()
    assert judge(paths=(old, new / A)) == [("data-changed", A)]
    assert judge(paths=(old, new / "INDEX")) == []
    assert len(judge(paths=(old, new / "DATA"))) == 2


def test_a_comparison_that_could_not_fail_is_refused(cli, releases, tmp_path):
    new = releases.new.write()
    (tmp_path / "empty").mkdir()
    causes = {new: "being checked", tmp_path / "empty": "no label", tmp_path / "x": "no such"}
    for old, cause in causes.items():
        result = cli("check", new, "--previous", old)
        assert (result.exit_code, cause in result.stderr) == (2, True)


def test_two_built_releases(cli, repo, tmp_path):
    source = shutil.copytree(repo / "volumes/weather", tmp_path / "weather")
    manifest, (first, second, third) = source / "release.toml", (tmp_path / n for n in "123")
    assert cli("build", manifest, "-o", first).exit_code == 0
    readings = source / "input/air-sol-1.csv"
    readings.write_text(readings.read_text().replace("188.9", "189.9"))
    assert cli("build", manifest, "-o", second, "--previous", first / "DEMOWX_0001").exit_code == 0
    profile = "--profile", source / "profile"
    assert cli("check", second, "--previous", first, "--strict", *profile).exit_code == 0
    said = cli("diff", first, second, *profile).stdout
    assert "WX_AIR_0001_V01.LBL -> DATA/SOL0001/WX_AIR_0001_V02.LBL" in said
    assert "row 2: TEMPERATURE 188.9 -> 189.9" in said
    assert "Products: 0 added, 0 removed, 1 changed, 1 unchanged." in said
    assert cli("build", manifest, "-o", third).exit_code == 0
    result = cli("check", third, "--previous", first, *profile)
    assert (result.exit_code, result.stdout.count("data-changed")) == (1, 1)


def test_an_object_that_moves_within_the_same_data_is_a_change(judge, releases):
    old, new = releases.write()
    content = (new / "DATA/D.IMG").read_bytes()
    swapped = content.replace(b"= 13", b"= @@").replace(b"= 14", b"= 13").replace(b"= @@", b"= 14")
    (new / "DATA/D.IMG").write_bytes(swapped)
    assert judge(paths=(old, new)) == [("label-changed", "DATA/D.IMG")]
