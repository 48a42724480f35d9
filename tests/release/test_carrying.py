"""Files that go into a volume as they are: [[carry]], and the last release plus new files."""

import hashlib
import shutil

import pdr
import pytest

import archiver
from archiver.release.builder import CheckFailedError
from tests.release.projects import contents
from tests.release.series import index_rows, stated

CARRY = "carry_previous = true"


def catalog(kind, body):
    block = f"OBJECT = {kind}\n{body}\nEND_OBJECT = {kind}\n"
    text = f"PDS_VERSION_ID = PDS3\nRECORD_TYPE = STREAM\n{block}END\n"
    return text.replace("\n", "\r\n")


def test_existing_catalogs_are_used_and_name_the_products(series):
    facts = '[host]\nid = "LAB"\nname = "THE BENCH"\n[instrument]\nid = "SPEC"\nname = "PRISM"\n'
    facts += '[data_sets.runs]\nid = "LAB-X-SPEC-3-RUNS-V1.0"\nname = "RUNS"\n'
    built = series.release({"a": 1}, 'keywords.TARGET_NAME = "MARS"', facts=facts)
    own = {"INSTHOST": "bench", "INST": "sub/prism", "DATASET": "runs"}
    for name, stem in own.items():
        series.write(f"ours/{stem}.cat", (built / f"CATALOG/{name}.CAT").read_bytes())
    series.write("ours/draft.cat", "Not ready.")
    series.write("root/aareadme.txt", (built / "AAREADME.TXT").read_bytes())
    series.write("root/extras/Plots/Index.html", "<p>")
    entries = (
        '[[carry]]\nfrom = "ours"\nexcept = "draft*"\nfolder = "catalog"\n[[carry]]\nfrom = "root"'
    )
    series.volume = None
    volume = series.release({"a": 1}, facts="", more=entries, of_volume='omit = ["INDEX/CHECK*"]')
    files = contents(volume)
    assert sorted(path for path in files if not path.startswith("DATA/")) == [
        *("AAREADME.TXT", "CATALOG/BENCH.CAT", "CATALOG/CATINFO.TXT", "CATALOG/MISSION.CAT"),
        *("CATALOG/REF.CAT", "CATALOG/RUNS.CAT", "CATALOG/SUB/PRISM.CAT", "EXTRAS/EXTRINFO.TXT"),
        *("EXTRAS/Plots/Index.html", "INDEX/INDEX.LBL", "INDEX/INDEX.TAB", "INDEX/INDXINFO.TXT"),
        "VOLDESC.CAT",
    ]
    assert files["CATALOG/RUNS.CAT"] == (built / "CATALOG/DATASET.CAT").read_bytes()
    assert series.stated("VOLDESC.CAT", "^INSTRUMENT_HOST_CATALOG") == ["BENCH.CAT"]
    keys = "DATA_SET_NAME", "INSTRUMENT_HOST_NAME", "INSTRUMENT_NAME", "TARGET_NAME"
    assert [series.stated("DATA/A.LBL", key)[0] for key in keys] == [
        "RUNS",
        "THE BENCH",
        "PRISM",
        "MARS",
    ]
    assert not any(key.startswith(("host", "data_sets")) for key in series.result.unknown)


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ('from = "absent"', "is not a folder"),
        ('files = "*.cat"', "no file in"),
        ('from = "ours"\nfiles = "../release.toml"', "would lie outside the volume"),
        ('from = "ours"\nfiles = "a.tab"\nfolder = "DATA"', "is both built and carried"),
        ('from = "ours"\nfiles = "voldesc.cat"', "its VOLUME_ID is LAB_0009"),
    ],
)
def test_what_cannot_be_carried_is_refused(series, entry, said):
    series.write("ours/a.tab", "1\r\n")
    series.write("ours/voldesc.cat", catalog("VOLUME", "VOLUME_ID = LAB_0009"))
    assert said in series.refused({"a": 1}, more=f"[[carry]]\n{entry}")


def test_a_baseline_accepts_known_faults_only(series, cli):
    series.write("ours/old.cat", catalog("TARGET", "TARGET_NAME = MARS"))
    more = '[[carry]]\nfrom = "ours"\nfolder = "CATALOG"'
    series.prepare({"a": 1}, more=more)
    result = cli("build", series.manifest, "-o", series.out)
    assert result.exit_code == 1 and "record them with --write-baseline" in result.stdout
    known = series.folder / "known.json"
    assert cli("build", series.manifest, "-o", series.out, "--write-baseline", known).exit_code == 0
    series.release({"a": 1}, more=more, top='baseline = "known.json"', volume=2)
    assert series.result.check.baselined
    series.volume = None
    series.write("ours/new.cat", catalog("TARGET", "TARGET_NAME = IO"))
    assert "NEW.CAT" in series.refused({"a": 1}, more=more, top='baseline = "known.json"')
    assert "does not exist" in series.refused({"a": 1}, top='baseline = "other.json"')


def test_the_last_release_plus_these_files(series):
    shared = 'structure = "RUN.FMT"\nlabel = "attached"'
    assert "no release to carry on" in series.refused({"a": 1}, top=CARRY)
    first = contents(series.release({"a": 1, "b": 1, "c": 1}, shared))
    withdrawn = '[withdrawn]\n"DATA/C.TAB" = "It was a test."'
    second = contents(series.release({"b": 2, "d": 1}, shared, top=CARRY, more=withdrawn))
    assert (series.result.products, series.result.carried) == (3, 1)
    assert second["DATA/A.TAB"] == first["DATA/A.TAB"] and "DATA/C.TAB" not in second
    rows = index_rows(series.volume / "INDEX/INDEX.LBL")
    dated = {row["PRODUCT_ID"]: row["PRODUCT_CREATION_TIME"][:4] for row in rows}
    assert dated == {"A": "2025", "B": "2026", "D": "2026"}
    assert series.version("B.TAB") == "2.0"
    assert "another layout in LABEL/RUN.FMT" in series.refused({"e": 12345}, shared, top=CARRY)

    # A file that was damaged after its release does not get a fresh checksum.
    (series.volume / "DATA/A.TAB").write_bytes(first["DATA/A.TAB"].replace(b",1\r", b",7\r"))
    with pytest.raises(CheckFailedError) as caught:
        series.release({}, shared, top=CARRY)
    assert [error.rule for error in caught.value.report.errors] == ["checksum-mismatch"]


def test_a_withdrawal_spares_the_data_that_another_label_describes(series):
    old = series.release({"a": 1}, of_volume='omit = ["INDEX/CHECKSUM.*"]')
    label = (old / "DATA/A.LBL").read_bytes()
    (old / "DATA/VIEW.LBL").write_bytes(label.replace(b'= "A"', b'= "VIEW"'))
    volume = series.release({}, top=CARRY, more='[withdrawn]\n"A.LBL" = "VIEW says it better."')
    assert sorted(contents(volume / "DATA")) == ["A.TAB", "VIEW.LBL"]


def test_a_replaced_version_is_not_carried(without_pvl, weather):
    old = weather.build().volume
    for name in ("input/air-sol-1.csv", "catalog/calibration.txt"):
        (weather.folder / name).unlink()
    weather.edit("input/air-sol-2.csv", "248.3", "248.4")
    new = weather.build("two", previous=old, carry_previous=True, jobs=2).volume
    names = sorted(path.name[7:] for path in new.glob("DATA/*/*"))
    assert names == ["0001_V01.LBL", "0001_V01.TAB", "0002_V02.LBL", "0002_V02.TAB"]
    assert contents(new / "DOCUMENT") == contents(old / "DOCUMENT")


def test_a_manifest_without_the_facts_keeps_the_catalogs_that_archiver_wrote(without_pvl, weather):
    old = weather.build().volume
    weather.write("release.toml", f'{CARRY}\n[volume]\nid = "DEMOWX_0001"')
    assert contents(weather.build("two", previous=old).volume) == contents(old)


def test_names_on_disk_can_be_lower_case(series):
    series.prepare({"a": 1})
    upper = contents(series.build().volume)
    series.prepare({"a": 1}, of_volume='case = "lower"')
    for _ in range(2):
        result = series.build()
        assert result.reused == 1
    lower = contents(result.volume)
    assert sorted(lower) == sorted(path.lower() for path in upper)
    listed = {
        row[33:].strip(): row[:32] for row in lower["index/checksum.tab"].decode().splitlines()
    }
    assert listed["data/a.tab"] == hashlib.md5(upper["DATA/A.TAB"]).hexdigest()


def carry_on(series, corpus, name, volume_id):
    """A published volume as the previous release, with its faults as a baseline."""
    series.volume = corpus / "volumes" / name
    head = f'creation_time = 2025-01-15\n{CARRY}\n[volume]\nid = "{volume_id}"\n'
    series.write("release.toml", head)
    known = series.folder / "known.json"
    same = series.build("same", previous=series.volume, write_baseline=known, jobs=1).volume
    assert contents(same) == contents(series.volume)
    series.write("input/a_longer_name.csv", "time,level\n2024-03-01T00:00:00,1\n")
    entry = '[[products]]\ninput = "*.csv"\ntime_column = "time"\n'
    series.write("release.toml", f'baseline = "known.json"\n{head}{entry}')
    return known


def test_a_published_volume_goes_on_in_its_own_style(series, corpus):
    known = carry_on(series, corpus, "ear-c-irphot-2-rdr-halley-addenda-v1.0", "IHWORG_0069")
    old, new = series.volume, series.build("next", previous=series.volume, jobs=1).volume
    before, after = contents(old), contents(new)
    assert after.keys() - before.keys() == {"data/a_longer_name.lbl", "data/a_longer_name.tab"}
    edited = {
        "voldesc.cat",
        *(f"index/{a}.{b}" for a in ("index", "checksum") for b in ("lbl", "tab")),
    }
    assert {path for path in before if before[path] != after[path]} == edited
    assert stated(new / "voldesc.cat", "VOLUME_VERSION_ID") == ["VERSION 2"]
    was, now = (pdr.read(volume / "index/index.lbl")["INDEX_TABLE"] for volume in (old, new))
    assert now[:-1].to_csv() == was.to_csv()
    assert list(now.iloc[-1][:2]) == ["IHWORG_0069", "data/a_longer_name.lbl"]
    assert now.iloc[-1]["START_TIME"] == "2024-03-01T00:00:00"
    assert archiver.check(new, previous=old, baseline=known, jobs=1).ok

    damaged = shutil.copytree(new, series.folder / "damaged")
    (damaged / "aareadme.txt").write_bytes(after["aareadme.txt"][:-6] + b"Oops\r\n")
    series.write("input/c.csv", "time,level\n2024-03-01T00:00:00,1\n")
    with pytest.raises(CheckFailedError) as caught:
        series.build("refused", previous=damaged, jobs=1)
    assert [error.rule for error in caught.value.report.errors] == ["checksum-mismatch"]
    (series.folder / "input/c.csv").unlink()

    series.edit("release.toml", "IHWORG_0069", "IHWORG_0070")
    shutil.move(series.folder / "input/a_longer_name.csv", series.folder / "input/b.csv")
    further = series.build("further", previous=new, jobs=1).volume
    assert sorted(contents(further / "data")) == ["b.lbl", "b.tab"]
    assert [row["PRODUCT_ID"] for row in index_rows(further / "index/index.lbl")] == ["B"]
    cumulative = pdr.read(further / "index/cumindex.lbl")["INDEX_TABLE"]
    assert list(cumulative["VOLUME_ID"]) == ["IHWORG_0069"] * 4 + ["IHWORG_0070"]


def test_pds4_labels_are_written_anew_or_said_to_be_stale(series):
    series.release({"a": 1}, of_volume='case = "lower"', more="[pds4]")
    series.release({"b": 1}, top=CARRY, more="[pds4]")
    files = contents(series.volume)
    assert b"<file_name>a.tab</file_name>" in files["data/a.xml"] and "data/b.xml" in files
    listed = {row[33:].strip() for row in files["index/checksum.tab"].decode().splitlines()}
    assert listed == files.keys() - {"index/checksum.tab", "index/checksum.lbl"}
    assert "did not follow" not in series.warnings
    series.release({"c": 1}, top=CARRY)
    assert "PDS4 files did not follow the changes" in series.warnings
