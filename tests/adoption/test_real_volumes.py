"""The nine published volumes are adopted and built again, and two go on to a next release."""

import json
from functools import cache

import numpy as np
import pdr
import pytest

import archiver
from tests.adoption.archives import Carried, contents

# Each volume, and how many products it has.
VOLUMES = {
    "EAR_A_3_RDR_SAWYER_ASTEROID_SPECTRA_V1_2": 96,
    "EAR_A_I0039_4_IANNINISPEC_V1_0": 11,
    "EAR_A_I0046_3_FBIRTFSPEC_V3_0": 53,
    "ear-c-irphot-2-rdr-halley-addenda-v1.0": 3,
    "gio-c-gre-3-rdr-halley-v1.0": 4,
    "mrocr_8001/mrocr_8001": 124,
    "sakig-c-imf-3-rdr-halley-v1.0": 1,
    "vega1-c-mischa-3-rdr-halley-v1.0": 4,
    "vega1-c-tvs-2-rdr-halley-v1.0": 95,
}


@pytest.fixture(scope="module")
def adopted(corpus, tmp_path_factory):
    """Adopts each volume once. A test that edits the release takes a copy."""
    return cache(lambda name: Carried(corpus / "volumes" / name, tmp_path_factory.mktemp("r")))


def changes(cli, old, new):
    report = json.loads(cli("diff", old, new, "--format", "json", "--jobs", 1).stdout)
    return [(one["status"], one["new"]) for one in report["changes"] if one["kind"] == "product"]


def assert_may_follow(cli, release, new):
    words = "--previous", release.volume, "--baseline", release.folder / "baseline.json"
    result = cli("check", new, *words, "--jobs", 1)
    assert result.exit_code == 0, result.stdout


@pytest.mark.parametrize("name", VOLUMES)
def test_every_product_has_a_template_and_the_volume_comes_back(adopted, tmp_path, name):
    release = adopted(name)
    assert sum(release.adoption.types.values()) == VOLUMES[name]
    assert len(release.adoption.types) <= 3
    assert len((release.folder / "release.toml").read_text().splitlines()) < 30
    assert contents(release.build(tmp_path)) == contents(release.volume)


def test_a_new_spectrum(adopted, cli, tmp_path):
    release = adopted("EAR_A_I0039_4_IANNINISPEC_V1_0").copied(tmp_path / "release")
    rows = (release.volume / "data/61207.tab").read_bytes().splitlines(keepends=True)
    release.drop("data/2004ab.tab", b"".join(rows[:150]))
    facts = {"TARGET_NAME": "2000 RO76", "START_TIME": "2006-01-05 12:00", "AIRMASS": "1.20"}
    release.set_row("data", "2004ab.tab", **facts)
    new = release.build()
    assert changes(cli, release.volume, new) == [("added", "data/2004ab.lbl")]
    assert_may_follow(cli, release, new)
    text = (new / "data/2004ab.lbl").read_bytes()
    assert {len(line) for line in text.splitlines(keepends=True)} == {80}
    assert b'PRODUCT_ID                         = "2004AB_TAB"' in text
    assert b"START_TIME                         = 2006-01-05T12:00 " in text
    assert len(pdr.read(new / "data/2004ab.lbl")["TABLE"]) == 150
    assert b'"data/2004ab.lbl  ","2000 RO76 ' in (new / "index/index.tab").read_bytes()
    assert "UNK for PRODUCT_NAME, STOP_TIME" in release.notes
    assert (release.result.products, release.result.carried) == (12, 11)


def test_after_a_withdrawal_a_rebuild_changes_nothing(adopted, tmp_path):
    release = adopted("EAR_A_I0039_4_IANNINISPEC_V1_0").copied(tmp_path / "release")
    release.edit("release.toml", "[adopted]", '[withdrawn]\n"61207.tab" = "Noise."\n[adopted]')
    second = release.build()
    assert b'"versions.tab"' in (second / "index/versions.lbl").read_bytes()
    assert b"Errata for release 0002" in (second / "errata.txt").read_bytes()
    assert b'"VERSION 2"' in (second / "voldesc.cat").read_bytes()
    assert contents(release.build("third", previous=second)) == contents(second)


def test_a_new_index_row_mends_a_column_that_was_labelled_too_narrow(adopted, tmp_path):
    """The published label gives the longitude 7 bytes of its 8."""
    release = adopted("mrocr_8001/mrocr_8001").copied(tmp_path / "release")
    old = release.folder / "released/data/crism_typespec_alunite.tab"
    release.drop("data/crism_typespec_opal.tab", old.read_bytes())
    longitude = {"MRO:TYPESPEC_DENOM_LON": "74.342"}
    release.set_row("crism_typespec", "crism_typespec_opal.tab", **longitude)
    index = pdr.read(release.build() / "index/index.lbl")["INDEX_TABLE"]
    values = list(map(float, index["MRO:TYPESPEC_DENOM_LON"]))
    assert (values[0], values[-1]) == (-18.223, 74.342)


def test_new_images_take_the_layout_that_fits(adopted, cli, tmp_path):
    release = adopted("vega1-c-tvs-2-rdr-halley-v1.0").copied(tmp_path / "release")
    frames = {"tiki0096": np.full((128, 128), 7, "u1"), "tiki0097": np.eye(256, dtype="u1")}
    for stem, frame in frames.items():
        release.drop(f"data/{stem}.img", frame.tobytes())
    header = release.drop("data/tiki0096.hdr", (release.volume / "data/tiki0001.hdr").read_bytes())
    release.set_row("tiki", "data/tiki0096.img", START_TIME="1986-03-06T08:00:00.000")
    new = release.build()
    assert changes(cli, release.volume, new) == [("added", f"data/{stem}.lbl") for stem in frames]
    assert_may_follow(cli, release, new)
    assert (new / "data/tiki0096.hdr").read_bytes() == header.read_bytes()
    for stem, frame in frames.items():
        assert np.array_equal(archiver.read(new / f"data/{stem}.lbl")["IMAGE"], frame)
        assert (new / f"data/{stem}.lbl").read_bytes().startswith(b"CCSD3ZF")
