"""What was released stays as it was: versions, ids, catalogs and the release in the folder."""

import json
import shutil

import pdr
import pytest

from archiver.naming.versions import compare_versions, next_version
from tests.release.projects import contents
from tests.release.series import FACTS, index_rows, stated, table

TIMED = 'time_column = "time"\n'


def given(version):
    return f'keywords.PRODUCT_VERSION_ID = "{version}"'


def without_history(volume):
    """As an earlier archiver, or another tool, would have left it."""
    for path in volume.glob("INDEX/VERSIONS.*"):
        path.unlink()


@pytest.mark.parametrize(
    ("old", "new"),
    [("1.0", "2.0"), ("V09 D-7", "V10 D-7"), ("A", "B"), ("AZ", "BA"), ("ZZ", "AAA")],
)
def test_the_next_version_is_later(old, new):
    assert next_version(old) == new
    assert compare_versions(old, new) == 1


def test_a_given_version_is_kept_or_refused(series):
    series.release({"run": 1}, given("3A"))
    assert "PRODUCT_VERSION_ID 3A is no later" in series.refused({"run": 2}, given("3A"))
    assert "differs from version 3A" in series.refused({"run": 1}, given("2"))
    series.release({"run": 2}, given("3B"))
    assert series.version("RUN.LBL") == "3B"


def test_a_version_given_in_the_name_is_kept_or_refused(without_pvl, weather):
    weather.edit("release.toml", "[[products]]", "[[products]]\nfields.version = 4")
    old = weather.build().volume
    weather.edit("input/air-sol-2.csv", "248.3", "248.4")
    assert "such as that of WX_AIR_0002_V05.LBL" in weather.refusal("two", previous=old)


def test_a_product_is_followed_by_its_id_through_other_names_and_labels(series):
    own = 'keywords.PRODUCT_ID = "SWEEP"\n'
    series.release({"first": 1}, own)
    series.release({"second": 2}, own + 'label = "attached"\nfolder = "DATA/LATER"')
    assert series.version("LATER/SECOND.TAB") == "2.0"
    assert "VERSIONS.TAB" not in contents(series.volume / "INDEX")


def test_only_what_a_reader_gets_is_a_change(series):
    entry = 'keywords.FILTER_NAME = {{ set = {} }}\nobject_keywords.NOTE = "{}"\n'
    entry += "keywords.ORBIT_NUMBER = {}"
    first = series.release({"run": 1}, entry.format(["RED", "BLUE"], "Two words.", 255))
    series.release({"run": 1}, entry.format(["BLUE", "RED"], "Two   words.", 255))
    assert contents(series.volume / "DATA") == contents(first / "DATA")
    pattern = "{ value = 255, base = 16 }"
    series.release({"run": 1}, entry.format(["BLUE", "RED"], "Two words.", pattern))
    assert series.version("RUN.LBL") == "2.0"


def test_a_set_remembers_its_ids_and_describes_all_of_its_volumes(series, cli):
    series.release({"a": 1, "b": 1}, TIMED + 'keywords.TARGET_NAME = "MARS"')
    series.release({"c": table(1, 2022)}, TIMED + 'keywords.TARGET_NAME = "DEIMOS"', volume=2)
    # The volume is issued again with a time corrected, which the catalog must follow.
    second = series.release({"c": table(1, 2021)}, TIMED + 'keywords.TARGET_NAME = "IO"', volume=2)
    catalog = "CATALOG/DATASET.CAT"
    assert [series.stated(catalog, k)[0][:4] for k in ("START_TIME", "STOP_TIME")] == [
        "2020",
        "2021",
    ]
    assert series.stated(catalog, "TARGET_NAME") == ["IO", "MARS"]
    assert series.stated("VOLDESC.CAT", "VOLUME_VERSION_ID") == ["VERSION 2"]

    series.release({"a": 1, "b": 2}, TIMED + 'keywords.TARGET_NAME = "MARS"', volume=3)
    assert (series.version("A.LBL"), series.version("B.LBL")) == ("1.0", "2.0")
    assert series.stated("VOLDESC.CAT", "VOLUMES") == ["3"]
    assert series.stated("VOLDESC.CAT", "VOLUME_VERSION_ID") == ["VERSION 1"]
    history = pdr.read(series.volume / "INDEX/VERSIONS.LBL")["TABLE"]
    assert list(history["PRODUCT_ID"]) == ["A", "B", "C"]
    assert history["DATA_DIGEST"][2] == stated(second / "DATA/C.LBL", "MD5_CHECKSUM")[0]

    # Whoever makes the volume, the check knows that B 1.0 is taken.
    label = series.volume / "DATA/B.LBL"
    label.write_bytes(label.read_bytes().replace(b'"2.0"', b'"1.0"'))
    options = "--previous", second, "--select", "data-changed", "--format", "json"
    findings = json.loads(cli("check", series.volume, *options).stdout)["findings"]
    assert [finding["path"] for finding in findings] == [str(label)]


def test_a_withdrawn_product_comes_back_under_its_next_version(series):
    series.release({"a": 1, "run7": 1})
    withdrawn = '[withdrawn]\nrun7 = "It holds only noise."'
    assert "and yet the manifest builds it" in series.refused({"run7": 1}, more=withdrawn)
    assert "Did you mean RUN7?" in series.refused({"a": 1}, more=withdrawn.replace("7", "8"))
    series.release({"a": 1}, more=withdrawn)
    series.release({"a": 1}, more=withdrawn)
    assert series.text("ERRATA.TXT").count("run7 (DATA/RUN7.LBL) is withdrawn. It holds") == 1
    assert [row["STATUS"] for row in index_rows(series.volume / "INDEX/VERSIONS.LBL")] == [
        "WITHDRAWN"
    ]
    series.release({"a": 1, "run7": 2})
    assert series.version("RUN7.LBL") == "2.0"


def test_without_the_history_a_used_id_needs_a_version_from_the_user(series):
    series.release({"old1": 1, "gone1": 1}, TIMED + 'keywords.TARGET_NAME = "MARS"')
    series.release(
        {"old1": 1},
        TIMED + 'keywords.TARGET_NAME = "MARS"',
        top='errata = ["GONE1 was withdrawn."]',
    )
    without_history(series.release({"new1": 1}, volume=2))
    assert "released on LAB_0001" in series.refused({"old1": 2}, volume=3)
    assert "says that GONE1 was withdrawn" in series.refused({"gone1": 2}, volume=3)
    series.release({"old1": 2, "gone1": 2}, given("2"), volume=3)
    assert series.stated("VOLDESC.CAT", "VOLUMES") == ["3"]
    assert series.stated("CATALOG/DATASET.CAT", "TARGET_NAME") == ["MARS"]

    table_file = series.volume / "INDEX/VERSIONS.TAB"
    table_file.write_bytes(table_file.read_bytes()[:-9])
    assert "absent or damaged" in series.refused({"new2": 1}, volume=4)


def test_files_that_say_nothing_new_keep_their_bytes(series):
    first = contents(series.release({"a": 1}))
    more = '[mission]\nname = "BENCH"'
    second = contents(series.release({"a": 1}, of_volume="version = 1"))
    changed = {path for path in first if first[path] != second[path]}
    of_index = {f"INDEX/{name}" for name in ("INDXINFO.TXT", "CHECKSUM.TAB", "CHECKSUM.LBL")}
    assert changed == {"AAREADME.TXT", "ERRATA.TXT", "VOLDESC.CAT", *of_index}
    assert series.stated("VOLDESC.CAT", "VOLUME_VERSION_ID") == ["VERSION 1"]
    assert "was released as version 1" in series.warnings

    series.release({"a": 1}, more=more, facts=FACTS + "release_date = 2001-02-03\n")
    assert series.stated("CATALOG/MISSION.CAT", "LABEL_REVISION_NOTE") == [
        "2027-01-15, release 0003"
    ]
    series.release({"a": 1}, more=more, facts=FACTS + "release_date = 2001-02-04\n")
    assert series.stated("CATALOG/DATASET.CAT", "DATA_SET_RELEASE_DATE") == ["2001-02-04"]


@pytest.mark.parametrize("has_numbers", [True, False], ids=["record", "older record"])
def test_a_later_release_in_the_folder_is_not_replaced(series, has_numbers):
    first = series.release({"a": 1})
    before = contents(series.release({"a": 2}))
    if not has_numbers:
        (record,) = series.folder.glob("release-2/.archiver/*/ledger-*")
        record.write_text('{"format_version": 1}\n' + record.read_text().partition("\n")[2])
    assert "holds release 2" in series.refusal("release-2")
    series.prepare({"a": 2}, of_volume="release = 2")
    assert "this build follows none" in series.refusal("release-2")
    assert contents(series.volume) == before
    series.build("release-2", previous=first)
    shutil.rmtree(series.volume)
    series.build("release-2")


def test_a_release_is_not_rebuilt_after_an_earlier_one_than_it_followed(series):
    first = series.release({"a": 1})
    series.release({"a": 2})
    series.release({"a": 3}, of_volume="release = 3")
    said = series.refusal("release-3", previous=first)
    assert "was built after release 2, and this build follows release 1" in said


def test_links_in_the_previous_release_are_followed_and_hidden_folders_named(series):
    old = series.release({"a": 1, "b": 1})
    (old / "DATA").rename(series.folder / "disk")
    (old / "DATA").symlink_to(series.folder / "disk")
    (old / ".later").mkdir()
    series.release({"a": 2, "b": 1})
    assert (series.version("A.LBL"), series.version("B.LBL")) == ("2.0", "1.0")
    (finding,) = series.result.check.findings
    assert finding.rule == "release-coverage" and finding.message.startswith(".later ")
    assert "write into the previous release" in series.refusal(old / "sub", previous=old)


def test_a_rebuild_sees_templates_that_are_linked_or_hidden(series):
    series.prepare({"a": 1, ".b": 1})
    body = '{% include "team/a.j2" %}\n{% include ".b.j2" %}\n'
    extra = f'{{% extends "pds3/product.lbl.j2" %}}{{% block extra %}}\n{body}{{% endblock %}}'
    series.write("templates/product.lbl.j2", extra)
    (series.folder / "templates/team").symlink_to(series.write("shared/a.j2", "").parent)
    (series.folder / "shared/loop").symlink_to(series.folder / "templates")
    series.write("templates/.b.j2", "")
    assert "1 hidden file left out: .b.csv" in series.build().notes[0].text
    for name, keyword in (("shared/a.j2", "ORBIT_NUMBER"), ("templates/.b.j2", "FILTER_NUMBER")):
        series.write(name, f"{keyword} = 4\n")
        assert stated(series.build().volume / "DATA/A.LBL", keyword) == ["4"]


def test_a_build_ends_with_what_is_unknown_and_what_it_assumed(series, cli):
    entry = TIMED + 'description = "A run."\nkeywords.TARGET_NAME = "MARS"'
    series.prepare({"a": 1, "b": 1}, entry, more='[mission]\nname = "BENCH"')
    series.edit("release.toml", "creation_time", "# creation_time")
    output = cli("build", series.manifest, "-o", series.out).stdout
    unknown, assumed = output.partition("Still UNK")[2].split("Assumed:")
    for key in ("mission.description", "data_sets.runs.abstract", "producer.name", "host.name"):
        assert key in unknown
    assert "In 2 products: products.keywords.INSTRUMENT_HOST_NAME" in unknown
    for key in ("mission.name", "host.id", "START_TIME", "TARGET_NAME"):
        assert key not in unknown
    assert "from the clock" in assumed and "volume.release = 1" in assumed
    again = series.build()
    assert (again.reused, again.unknown["products.keywords.INSTRUMENT_NAME"]) == (2, 2)


def test_an_earlier_volume_that_is_issued_again_is_said_to_be_unchecked(series):
    series.release({"a": 1})
    series.release({"b": 1}, volume=2)
    series.release({"a": 2})
    assert series.version("A.LBL") == "2.0"
    assert "LAB_0001 was released before LAB_0002" in series.warnings
