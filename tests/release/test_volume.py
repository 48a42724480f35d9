"""What a volume holds besides its products, and that its bytes are reproducible."""

import hashlib
import os
import shutil
from datetime import UTC, date, datetime

import pdr
import pvl
import pytest

from tests.release.projects import READINGS, Project, contents, run

FULL = """
[mission]
name = "DEMONSTRATION"
start_date = 2020-07-30
references = ["EXAMPLE2020"]

[references]
EXAMPLE2020 = "A simulated paper, 2020."

[data_sets.raw]
id = "LAB-X-SPEC-2-RAW-V1.0"

[[personnel]]
id = "ARCHIVE"
name = "ARCHIVE DESK"

[index]
columns = ["START_TIME", "ORBIT_NUMBER"]

[[products]]
input = "run.csv"
data_set = "spectra"
time_column = "time"
keywords = { ORBIT_NUMBER = 12, TARGET_NAME = "MARS" }

[[products]]
input = "run.csv"
name = "COUNTS"
data_set = "raw"
folder = "DATA/RAW"
keywords = { ORBIT_NUMBER = 7 }

[[products]]
input = "run.csv"
name = "DARK"
data_set = "raw"
folder = "calib"
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("whole"))
    project.describe(FULL, top='errata = ["The lamp flickered."]').write("input/run.csv", READINGS)
    assert not project.build().check.findings
    return project


def test_the_volume_has_every_standard_file(built):
    expected = """
        AAREADME.TXT ERRATA.TXT VOLDESC.CAT
        CALIB/CALINFO.TXT CALIB/DARK.LBL CALIB/DARK.TAB
        CATALOG/CATINFO.TXT CATALOG/MISSION.CAT CATALOG/INSTHOST.CAT CATALOG/INST.CAT
        CATALOG/SPECTRA_DS.CAT CATALOG/RAW_DS.CAT CATALOG/REF.CAT CATALOG/PERSON.CAT
        DATA/RUN.LBL DATA/RUN.TAB DATA/RAW/COUNTS.LBL DATA/RAW/COUNTS.TAB
        DOCUMENT/DOCINFO.TXT LABEL/LABINFO.TXT
        INDEX/INDXINFO.TXT INDEX/INDEX.LBL INDEX/INDEX.TAB INDEX/CHECKSUM.LBL INDEX/CHECKSUM.TAB
    """
    assert sorted(contents(built.volume)) == sorted(expected.split())
    assert "The lamp flickered." in built.text("ERRATA.TXT")
    assert "DARK.TAB" in built.text("CALIB/CALINFO.TXT")


def test_labels_are_ascii_in_lines_of_80_bytes_and_pvl_parses_them(built):
    for name, content in contents(built.volume).items():
        assert content.isascii() and content.count(b"\n") == content.count(b"\r\n"), name
        if not name.endswith(".TAB"):
            assert max(map(len, content.splitlines(True))) <= 80, name
            assert pvl.loads(content.decode())["PDS_VERSION_ID"] == "PDS3"


def test_the_checksum_table_lists_every_other_file(built):
    listed = {row[33:].strip(): row[:32] for row in built.text("INDEX/CHECKSUM.TAB").splitlines()}
    files = contents(built.volume)
    del files["INDEX/CHECKSUM.TAB"], files["INDEX/CHECKSUM.LBL"]
    assert listed == {name: hashlib.md5(content).hexdigest() for name, content in files.items()}


def test_pdr_reads_the_index(built):
    index = pdr.read(built.volume / "INDEX/INDEX.LBL")["INDEX_TABLE"]
    assert list(index["FILE_SPECIFICATION_NAME"]) == ["DATA/RAW/COUNTS.LBL", "DATA/RUN.LBL"]
    assert list(index["DATA_SET_ID"]) == ["LAB-X-SPEC-2-RAW-V1.0", "LAB-X-SPEC-3-SPECTRA-V1.0"]
    assert list(index["START_TIME"]) == ["UNK", "2024-03-01T00:00:05.004"]
    assert list(index["ORBIT_NUMBER"]) == [7, 12]


def test_catalogs_take_their_facts_from_the_manifest_and_the_products(built):
    spectra = built.label("CATALOG/SPECTRA_DS.CAT")["DATA_SET"]
    assert spectra["DATA_SET_INFORMATION"]["STOP_TIME"] == datetime(2024, 3, 1, 6, tzinfo=UTC)
    assert spectra["DATA_SET_TARGET"]["TARGET_NAME"] == "MARS"
    raw = built.label("CATALOG/RAW_DS.CAT")["DATA_SET"]["DATA_SET_INFORMATION"]
    assert raw["START_TIME"] == raw["PRODUCER_FULL_NAME"] == "UNK"
    mission = built.label("CATALOG/MISSION.CAT")["MISSION"]
    assert mission["MISSION_INFORMATION"]["MISSION_START_DATE"] == date(2020, 7, 30)
    assert mission["MISSION_REFERENCE_INFORMATION"]["REFERENCE_KEY_ID"] == "EXAMPLE2020"
    catalog = built.label("VOLDESC.CAT")["VOLUME"]["CATALOG"]
    assert catalog["^DATA_SET_CATALOG"] == {"SPECTRA_DS.CAT", "RAW_DS.CAT"}


def test_another_folder_zone_and_hash_seed_give_the_same_bytes(built, tmp_path):
    copy = shutil.copytree(built.folder, tmp_path / "é", ignore=shutil.ignore_patterns("out"))
    os.utime(copy / "input/run.csv", (0, 0))
    changes = {"TZ": "Asia/Tokyo", "PYTHONHASHSEED": "7", "SOURCE_DATE_EPOCH": "5", "LC_ALL": "C"}
    run("build", copy, "-o", tmp_path / "out", **changes)
    assert contents(tmp_path / "out/LAB_0001") == contents(built.volume)


def test_without_a_time_in_the_manifest_it_is_the_epoch_or_the_clock(project, monkeypatch):
    project.edit("release.toml", "creation_time", "# creation_time")
    before = datetime.now(UTC).replace(microsecond=0)
    project.build()
    assert before <= project.label("DATA/RUN.LBL")["PRODUCT_CREATION_TIME"] <= datetime.now(UTC)

    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1000000000")
    project.build()
    created = project.label("DATA/RUN.LBL")["PRODUCT_CREATION_TIME"]
    assert created == datetime(2001, 9, 9, 1, 46, 40, tzinfo=UTC)
    assert project.label("VOLDESC.CAT")["VOLUME"]["PUBLICATION_DATE"] == date(2001, 9, 9)

    monkeypatch.setenv("SOURCE_DATE_EPOCH", "yesterday")
    assert "SOURCE_DATE_EPOCH is 'yesterday'" in project.refusal()


def test_a_profiles_own_keywords_get_a_local_dictionary(weather):
    weather.build()
    definition = weather.label("DOCUMENT/PDSDD.FUL")["ELEMENT_DEFINITION"]
    assert definition["NAME"] == "DEMO:MAST_STATE"
    assert set(definition["STANDARD_VALUE_SET"]) == {"RAISED", "STOWED"}
