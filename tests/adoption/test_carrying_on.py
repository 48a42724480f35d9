"""What a team does with an adopted release: add files, correct labels, and make mistakes."""

import hashlib
import re
import shutil

import pdr
import pvl
import pytest

import archiver
from archiver import ArchiverError
from archiver.adoption.new_release import adopt
from tests.adoption.archives import Carried, column_of, contents, strip_of, write, write_archive


@pytest.fixture
def release(tmp_path):
    return Carried(write_archive(tmp_path / "XX_0001"), tmp_path / "release")


def test_what_varies_is_in_the_table_and_the_rest_in_the_template(release):
    assert release.adoption.types == {"data": 3, "strips": 2}
    heading, *_ = (release.folder / "metadata/data.csv").read_text().splitlines()
    assert heading.split(",") == [
        "FILE", "PDS_VERSION_ID.COMMENT", "RECORD_BYTES", "PRODUCT_VERSION_ID", "TARGET_NAME",
        "NOTE", "START_TIME", "EXPOSURE_DURATION", "PRODUCT_CREATION_TIME", "TABLE.ROW_BYTES",
        "FLUX.BYTES",
    ]  # fmt: skip
    assert ',"""=DEIMOS""",' in (release.folder / "metadata/data.csv").read_text()
    assert contents(release.build()) == contents(release.volume)


def test_a_file_without_a_row_gets_a_true_label(release, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    data = release.drop("DATA/SOL9/S09.TAB", column_of(5, 40)).read_bytes()
    path = release.build() / "DATA/SOL9/S09.LBL"
    label = archiver.parse(path.read_bytes())
    assert (label["PRODUCT_ID"], label["MD5_CHECKSUM"]) == (
        "SPEC_S09",
        hashlib.md5(data).hexdigest(),
    )
    assert (label["START_TIME"], label["EXPOSURE_DURATION"]) == ("UNK", "UNK")
    assert (label["PRODUCT_CREATION_TIME"], "NOTE" in label) == ("2023-11-14", False)
    assert pdr.read(path)["TABLE"]["FLUX"].tolist() == list(range(10000, 10040))
    assert b"/* As {{ planned }} */" in path.read_bytes()
    assert "UNK for TARGET_NAME, START_TIME, EXPOSURE_DURATION" in release.notes


def test_a_cell_cannot_become_a_statement(release):
    release.drop("DATA/SOL9/S09.TAB", column_of(3, 2))
    cells = {
        "TARGET_NAME": 'A"\nRELEASE_ID = "1',
        "EXPOSURE_DURATION": "1\nRELEASE_ID = 2",
        "PDS_VERSION_ID.COMMENT": "*/\nRELEASE_ID = 3 /*",
        "NOTE": "{{ 7 * 7 }}" + " and so on" * 12,
    }
    release.set_row("data", "S09.TAB", **cells)
    text = (release.build() / "DATA/SOL9/S09.LBL").read_text()
    label = pvl.loads(text)
    assert ("RELEASE_ID" in label, label["NOTE"]) == (False, cells["NOTE"])
    assert max(map(len, text.splitlines())) <= 78


def test_an_attached_label_is_measured_and_grows(release):
    release.drop("DATA/STRIPS/I03.IMG", strip_of(50))
    release.set_row("strips", "I03.IMG", NOTE="Long. " * 60)
    path = release.build() / "DATA/STRIPS/I03.IMG"
    label = pvl.load(path)
    assert label["LABEL_RECORDS"] > 60
    assert [label["IMAGE"][key] for key in ("MAXIMUM", "MEAN", "CHECKSUM")] == [199, 99.5, 19900]
    assert pdr.read(path)["IMAGE"].ravel().tolist() == list(range(200))


def test_a_corrected_row_revises_one_label_and_says_so(release):
    release.set_row("data", "DATA/SOL1/S01.TAB", TARGET_NAME="MOON")
    release.set_row("strips", "DATA/STRIPS/I02.IMG", NOTE="Mended.")
    old, new = contents(release.volume), contents(release.build())
    assert {path for path in new if new[path] != old.get(path)} == {
        "DATA/SOL1/S01.LBL", "DATA/STRIPS/I02.IMG", "ERRATA.TXT",
    }  # fmt: skip
    assert new["DATA/SOL1/S01.LBL"] == old["DATA/SOL1/S01.LBL"].replace(b"MARS", b"MOON")
    assert new["DATA/STRIPS/I02.IMG"][480:] == strip_of(3)
    assert b"The label S01.LBL has been revised, in TARGET_NAME." in new["ERRATA.TXT"]


def test_new_data_under_an_old_name_need_a_new_version(release):
    release.drop("DATA/SOL1/S01.TAB", column_of(3, 7))
    with pytest.raises(ArchiverError, match="not published") as raised:
        release.build()
    assert [finding.rule for finding in raised.value.report.errors] == ["data-changed"]
    release.set_row("data", "DATA/SOL1/S01.TAB", PRODUCT_VERSION_ID="2")
    assert pvl.load(release.build() / "DATA/SOL1/S01.LBL")["TABLE"]["ROWS"] == 7


def test_the_release_after_next_changes_nothing_with_or_without_the_inputs(release, monkeypatch):
    release.drop("DATA/SOL9/S09.TAB", column_of(5, 4))
    release.drop("DATA/STRIPS/I03.IMG", strip_of(5))
    release.set_row("strips", "I03.IMG", NOTE="Long. " * 60)
    release.set_row("data", "DATA/SOL9/S09.TAB", TARGET_NAME="MARS")
    second = release.build()
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1900000000")
    assert contents(release.build("third", previous=second)) == contents(second)
    shutil.rmtree(release.folder / "input")
    assert contents(release.build("third", previous=second)) == contents(second)
    assert "not used" not in release.notes


def test_the_next_volume_of_the_set_has_only_the_new_products(release):
    release.edit("release.toml", 'id = "XX_0001"', 'id = "XX_0002"')
    release.drop("DATA/SOL9/S09.TAB", column_of(3, 4))
    files = contents(release.build())
    assert [path for path in sorted(files) if "DATA" in path] == [
        "DATA/SOL9/S09.LBL", "DATA/SOL9/S09.TAB",
    ]  # fmt: skip


def test_a_withdrawn_product_is_not_made_again(release):
    release.set_row("data", "DATA/SOL1/S01.TAB", TARGET_NAME="MOON")
    release.edit("release.toml", "[adopted]", '[withdrawn]\nSPEC_S01 = "Wrong."\n[adopted]')
    assert not [path for path in contents(release.build()) if "S01" in path]


def test_a_companion_of_a_released_product_is_not_passed_over(release):
    release.drop("DATA/SOL1/S01.HDR", "Simulated.\n")
    assert "DATA/SOL1/S01.HDR" in contents(release.build())


def test_a_product_with_its_own_label_goes_in_as_it_is(release):
    for kind in ("TAB", "LBL"):
        content = (release.volume / f"DATA/SOL1/S01.{kind}").read_bytes().replace(b"S01", b"T01")
        release.drop(f"DATA/OTHER/T01.{kind}", content)
    assert contents(release.folder / "input").items() <= contents(release.build()).items()


@pytest.mark.parametrize(
    ("path", "content", "words"),
    [
        ("S09.TAB", column_of(3, 2), r"no type of product takes this file\n.*DATA/\*/\*\.TAB"),
        ("DATA/SOL9/S09.TAB", column_of(4, 2), "has none of the archive's layouts"),
        ("DATA/SOL9/S09.TAB", b"abc\r\n", "has none of the archive's layouts"),
        ("DATA/STRIPS/I03.IMG", strip_of(2) + b"\1", "not published"),
    ],
)
def test_a_file_that_does_not_belong_stops_the_build(release, path, content, words):
    release.drop(path, content)
    with pytest.raises(ArchiverError, match=words):
        release.build()


def test_faults_in_a_table_are_placed(release):
    release.set_row("data", "DATA/SOL9/S99.TAB")
    release.build()
    assert "data.csv: line 8: DATA/SOL9/S99.TAB is neither in" in release.notes
    release.set_row("data", "data/sol1/s01.tab")
    with pytest.raises(ArchiverError, match=r"line 9: .* already has a row, in .*line 2"):
        release.build()


def test_a_new_column_needs_its_line_in_the_template(release):
    release.edit("metadata/strips.csv", "FILE,NOTE", "FILE,NOTE,FILTER_NAME")
    release.drop("DATA/STRIPS/I03.IMG", strip_of(1))
    release.set_row("strips", "I03.IMG", FILTER_NAME="RED 2")
    release.build()
    line = "FILTER_NAME = {{ FILTER_NAME }}"
    assert f"no label gets FILTER_NAME. Add to strips.lbl.j2: {line}" in release.notes
    optional = f"{{% if FILTER_NAME %}}\n{line}\n{{% endif %}}\nNOTE ="
    release.edit("templates/strips.lbl.j2", "NOTE =", optional)
    assert pvl.load(release.build() / "DATA/STRIPS/I03.IMG")["FILTER_NAME"] == "RED 2"
    assert "revised" not in release.notes


def test_a_spreadsheet_of_our_own_making_gets_its_widths_and_release(tmp_path):
    write(tmp_path / "input/A.csv", "SITE,DEPTH\nX,1.5\n")
    manifest = '[volume]\nid = "XX_0001"\nname = "Kept"\n[data_sets.a]\nid = "XX-M-A-3-B-V1.0"\n'
    write(tmp_path / "release.toml", f'{manifest}[[products]]\ninput = "*"\nformat = "spreadsheet"')
    release = Carried(archiver.build(tmp_path, tmp_path / "out").volume, tmp_path / "release")
    assert contents(release.build()) == contents(release.volume)
    release.drop("DATA/B.CSV", '"Gale, east",-100.25\n"Y",2.0\n')
    path = release.build() / "DATA/B.LBL"
    label = pvl.load(path)
    widths = [field["BYTES"] for field in label["SPREADSHEET"].getall("FIELD")]
    assert (label["RELEASE_ID"], widths) == ("0002", [10, 7])
    assert pdr.read(path)["SPREADSHEET"]["DEPTH"].tolist() == [-100.25, 2]


def test_a_new_product_does_not_borrow_the_second_file_of_a_lone_one(tmp_path):
    root = write_archive(tmp_path / "XX_0001")
    write(root / "DATA/LOG/A.DAT", b"\1")
    write(root / "DATA/LOG/NOTES.DAT", b"\2")
    objects = "".join(
        f'^{name} = "{file}"\nOBJECT = {name}\nBYTES = 1\nHEADER_TYPE = UNK\nEND_OBJECT\n'
        for name, file in (("HEADER", "A.DAT"), ("NOTES_HEADER", "NOTES.DAT"))
    )
    write(
        root / "DATA/LOG/A.LBL", f"PDS_VERSION_ID = PDS3\nRECORD_TYPE = UNDEFINED\n{objects}END\n"
    )
    release = Carried(root, tmp_path / "release")
    release.drop("DATA/LOG/B.DAT", b"\3")
    with pytest.raises(ArchiverError, match="a row with its layout and files in log"):
        release.build()
    release.drop("DATA/LOG/MORE.DAT", b"\4")
    release.set_row("log", "B.DAT", **{"NOTES_HEADER.FILE": "MORE.DAT"})
    assert (release.build() / "DATA/LOG/MORE.DAT").read_bytes() == b"\4"


def with_copy_of_s01(root, old, new):
    for kind in ("TAB", "LBL"):
        content = (root / f"DATA/SOL1/S01.{kind}").read_bytes().replace(b"S01", b"S04")
        write(root / f"DATA/SOL1/S04.{kind}", content.replace(old, new))
    return root


def test_a_file_that_fits_two_types_needs_a_row(tmp_path):
    root = with_copy_of_s01(write_archive(tmp_path / "XX_0001"), b"FLUX", b"NOISE")
    release = Carried(root, tmp_path / "release")
    release.drop("DATA/SOL1/S05.TAB", column_of(3, 9))
    with pytest.raises(ArchiverError, match=r"several .* layouts fit .*\n.*data.csv, s04.csv"):
        release.build()
    release.set_row("s04", "S05.TAB")
    assert b"NOISE" in (release.build() / "DATA/SOL1/S05.LBL").read_bytes()


def test_a_label_that_its_template_does_not_give_back_gets_no_row(tmp_path):
    root = with_copy_of_s01(write_archive(tmp_path / "XX_0001"), b"1.5 <S>", b"")
    release = Carried(root, tmp_path / "release")
    assert release.adoption.remarks[0].endswith("label back:\n  DATA/SOL1/S04.LBL")
    assert contents(release.build()) == contents(root)


def test_what_has_no_template_is_listed_and_still_carried(cli, tmp_path):
    root = write_archive(tmp_path / "copy/XX_0001")
    (root / "DATA/SOL1/S01.TAB").unlink()
    write(root / "DATA/BROKEN.LBL", 'PDS_VERSION_ID = PDS3\n^TABLE = "S02.TAB\n')
    write(root.parent / "sums.md5", "")
    (root / "DATA/EMPTY").mkdir()
    result = cli("adopt", root.parent, tmp_path / "release", "--no-copy")
    listed = (tmp_path / "release/ADOPTED.txt").read_text()
    for name in ("DATA/SOL1/S01.LBL", "DATA/BROKEN.LBL", "sums.md5", "DATA/EMPTY"):
        assert name in result.stdout
        assert name in listed
    assert not (tmp_path / "release/released").exists()
    built = archiver.build(tmp_path / "release/release.toml", tmp_path / "out", jobs=1)
    assert contents(built.volume) == contents(root)


def test_adopt_writes_only_in_a_new_folder_outside_a_volume(release, tmp_path):
    before = contents(tmp_path)
    for volume, folder, words in (
        (release.volume, release.folder, "already exists"),
        (release.volume, release.volume / "NEW", "inside the volume"),
        (release.volume / "DATA", tmp_path / "new", "is not a volume"),
        (tmp_path, tmp_path / "new", "holds 2 volumes"),
    ):
        with pytest.raises(ArchiverError, match=words):
            adopt(volume, folder)
    assert contents(tmp_path) == before


def test_releases_count_on_from_the_published_one_and_each_revision_is_told(release):
    previous = release.volume
    for number, target in ((2, "MOON"), (3, "VENUS")):
        release.set_row("data", "DATA/SOL1/S01.TAB", TARGET_NAME=target)
        previous = release.build(f"out-{number}", previous=previous)
    errata = (previous / "ERRATA.TXT").read_text()
    assert re.findall(r"Errata for release (\d+)", errata) == ["0002", "0003"]
    assert errata.count("The label S01.LBL has been revised, in TARGET_NAME.") == 2


def test_a_second_index_is_edited_in_the_folder_that_adopt_names(tmp_path):
    root = write_archive(tmp_path / "XX_0001")
    write(root / "INDEX/GEOMETRY.TAB", column_of(3, 2))
    label = (root / "DATA/SOL1/S01.LBL").read_bytes().replace(b"S01", b"GEOMETRY")
    label = re.sub(rb"MD5_CHECKSUM.*\n", b"", label)
    write(root / "INDEX/GEOMETRY.LBL", label)
    release = Carried(root, tmp_path / "release")
    assert "edit a copy in kept/" in release.adoption.remarks[0]
    release.drop("DATA/SOL9/S09.TAB", column_of(3, 4))
    release.build()
    assert "To bring it up to date, edit a copy in kept/" in release.notes
    write(release.folder / "kept/INDEX/GEOMETRY.TAB", b"555\r\n556\r\n")
    assert (release.build() / "INDEX/GEOMETRY.TAB").read_bytes() == b"555\r\n556\r\n"
    assert "up to date" not in release.notes
