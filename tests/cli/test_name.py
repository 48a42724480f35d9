import json

import pytest
from click.testing import CliRunner

from archiver.cli.main import main

SAM = "SM25172F0538RDR2__ADIR_QMS_ATMCOMP_1.CSV"
TEGA = "TS020RDR__SC_2008_06_15__U1.DAT"


def test_each_field_is_explained(cli):
    result = cli("name", f"DATA/EID25172/{SAM}")
    assert result.exit_code == 0
    assert f"{SAM}: valid SAM product name" in result.stdout
    assert "sol 538" in result.stdout
    assert "composition of the atmosphere" in result.stdout


def test_carets_lie_under_the_wrong_characters(cli):
    result = cli("name", SAM, SAM.replace("ADIR", "ADRI"))
    assert result.exit_code == 1
    lines = result.stdout.splitlines()
    at = next(index for index, line in enumerate(lines) if "^" in line)
    assert "".join(c for c, m in zip(lines[at - 1], lines[at], strict=False) if m == "^") == "ADRI"
    assert "Did you mean ADIR? Valid: SPYR" in lines[at + 1]


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ([SAM.lower()], 0),
        ([SAM.lower(), "--strict"], 1),
        ([SAM.replace("SM", "SN", 1)], 1),
        ([SAM.replace("SM", "SN", 1), "--profile", "pds3"], 0),
        (["INDEX.TAB"], 0),
        (["INDEX.TAB", "--profile", "sam"], 1),
        (["MY FILE.TAB"], 1),
        (["DATA"], 1),
        (["DATA/", "--directory"], 0),
        ([], 2),
        ([SAM, "--profile", "sma"], 2),
        ([SAM, "--set", "sol"], 2),
        ([SAM, "--set", "level=1B"], 2),
        (["INDEX.TAB", "--next-version"], 2),
    ],
)
def test_exit_status(cli, words, status):
    assert cli("name", *words).exit_code == status


@pytest.mark.parametrize(
    ("words", "composed"),
    [
        ("--profile tega --set sol=20 --set type=sc --set date=2008-06-15", TEGA),
        (f"{TEGA} --next-version", TEGA.replace("U1", "U2")),
        (f"{TEGA} --set channel=TA_MAN", "TS020RDR_TA_MAN_20080615_U1.DAT"),
        (
            f"{SAM.lower()} --set sol=10001 --set version=10",
            SAM[:8] + "A001" + SAM[12:35] + "0.CSV",
        ),
    ],
)
def test_composing(cli, words, composed):
    assert cli("name", *words.split()).stdout == composed + "\n"


def test_json_for_names_from_standard_input():
    typed = f"{TEGA}\r\n\n{TEGA.replace('06_15', '06_31')}\n"
    result = CliRunner().invoke(
        main, ["name", "-", "--format", "json"], input=typed.encode("utf-16")
    )
    report = json.loads(result.stdout)
    good, bad = report["names"]
    assert report["summary"] == {"names": 2, "errors": 1, "warnings": 0}
    assert (good["profile"], good["valid"], bad["valid"]) == ("tega", True, False)
    assert good["fields"]["date"]["value"] == "2008-06-15"
    assert good["fields"]["sol"]["value"] == 20
    assert [(f["field"], f["column"], f["length"]) for f in bad["findings"]] == [("date", 14, 10)]


def test_fields_are_listed(cli):
    listing = cli("name", "--profile", "sam", "--fields").stdout
    assert "sol: 0000 to Z999 (which is 35999), or XXXX" in listing
    assert "venue (default F)" in listing
