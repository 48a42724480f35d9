"""No product leaves an archive, or comes back to it, without a word."""

import numpy as np
import pytest

from tests.release.projects import contents
from tests.release.series import index_rows, table

CARRY, TIMED = "carry_previous = true", 'time_column = "time"\n'
NOISE = '[withdrawn]\nC = "Noise."'


def errata(series):
    return " ".join((series.volume / "ERRATA.TXT").read_text().split())


def listed(series, name, *columns):
    rows = index_rows(series.volume / f"INDEX/{name}.LBL")
    return [
        " ".join(row[column] for column in ("VOLUME_ID", "PRODUCT_ID", *columns)) for row in rows
    ]


def test_a_product_comes_back_only_on_purpose_and_may_leave_again(series):
    series.release({"a": 1, "c": 1})
    series.release({"a": 1}, more=NOISE)
    assert "and yet the manifest builds it" in series.refused({"a": 1, "c": 1}, more=NOISE)
    series.release({"a": 1, "c": 1})
    assert "C was withdrawn, and is released again as DATA/C.LBL." in errata(series)
    series.release({"a": 1, "c": 1})
    series.release({"a": 1}, more=NOISE)
    assert errata(series).count("C (DATA/C.LBL) is withdrawn. Noise.") == 2
    assert errata(series).count("released again") == 1
    assert "drops" not in series.warnings


def test_a_product_that_was_withdrawn_by_its_data_file_stays_so(series):
    series.release({"a": 1, "c": 1})
    by_file = '[withdrawn]\n"c.tab" = "Noise."'
    series.release({"a": 1}, more=by_file)
    assert "DATA/C.TAB is withdrawn, and yet" in series.refused({"a": 1, "c": 2}, more=by_file)


def test_a_loss_that_passes_the_check_is_still_told(series):
    series.release({"sweep_v5": 1, "sweep_v10": 2, "scan_7": 3})
    series.release({"sweep_v10": 4}, top='errata = ["Row 3 of SCAN_7 is noisy."]')
    assert "drops 2 products" in series.warnings
    assert "DATA/SCAN_7.LBL, DATA/SWEEP_V5.LBL" in series.warnings
    (finding,) = series.result.check.findings
    assert (finding.rule, finding.severity) == ("product-vanished", "warning")
    assert finding.path.endswith("SWEEP_V5.LBL") and "SWEEP_V10.LBL" in finding.message


def test_a_further_volume_may_repeat_an_old_product_and_a_reissue_says_what_it_lost(series):
    series.release({"a": 1})
    first = series.release({"a": 1, "b": 1})
    second = series.release({"a": 1}, volume=2)
    assert (second / "DATA/A.LBL").read_bytes() == (first / "DATA/A.LBL").read_bytes()
    assert "drops" not in series.warnings
    series.release({"a": 1})
    assert "drops 1 product that [withdrawn] does not name: DATA/B.LBL" in series.warnings


@pytest.mark.parametrize("at_once", [True, False])
def test_a_product_of_an_earlier_volume_is_withdrawn(series, at_once):
    series.release({"a": 1, "c": table(1, 2001)}, TIMED)
    if not at_once:
        series.release({"d": 1}, TIMED, volume=2)
    for _ in range(2):
        series.release({"d": 1}, TIMED, volume=2, more=NOISE)
        assert listed(series, "CUMINDEX") == ["LAB_0001 A", "LAB_0002 D"]
        statuses = listed(series, "VERSIONS", "STATUS")
        assert statuses == ["LAB_0001 A ARCHIVED", "LAB_0001 C WITHDRAWN"]
        assert series.stated("CATALOG/DATASET.CAT", "START_TIME")[0][:4] == "2020"
        assert errata(series).count("C (LAB_0001/DATA/C.LBL) is withdrawn. Noise.") == 1


def test_a_name_takes_every_copy_and_a_volumes_path_takes_one(series):
    series.release({"a": 1, "c": 1})
    both = series.release({"a": 2, "c": 2}, volume=2)
    series.release({"a": 2}, volume=2, more=f'{NOISE}\n"LAB_0001/DATA/A.LBL" = "Replaced."')
    assert listed(series, "CUMINDEX") == ["LAB_0002 A"]
    assert (series.volume / "DATA/A.LBL").read_bytes() == (both / "DATA/A.LBL").read_bytes()


@pytest.mark.parametrize("browse", ["true", '{ name = "{stem}" }', '{ name = "SMALL_{stem}" }'])
def test_a_browse_picture_goes_with_its_product(series, browse):
    entry = f'[[products]]\ninput = "../*.npy"\nformat = "image"\nbrowse = {browse}\n'
    series.folder.mkdir(exist_ok=True)
    for name in ("a", "c"):
        np.save(series.folder / f"{name}.npy", np.eye(4, dtype="u1"))
    first = contents(series.release({"t": 1}, more=entry) / "BROWSE")
    series.release({}, None, top=CARRY, more=NOISE)
    left = contents(series.volume / "BROWSE").keys()
    assert sorted(name[-3:] for name in first.keys() - left) == ["LBL", "PNG"]
    assert all("C" in name for name in first.keys() - left)
    assert "is withdrawn, and with it BROWSE/" in errata(series)
