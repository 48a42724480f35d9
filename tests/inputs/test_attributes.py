"""Attributes that pack values or mark fills, and the choice of a table among dimensions."""

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr


@pytest.fixture
def packed(tmp_path):
    def save(dtype="i2", **attributes):
        with h5py.File(tmp_path / "table.h5", "w") as file:
            file["a"] = np.array([4, -77]).astype(dtype)
            file["a"].attrs.update(attributes)
        return tmp_path / "table.h5"

    return save


@pytest.mark.parametrize(
    "attributes",
    [
        {"ScaleFactor": [0.5], "Offset": [100.0], "MissingValue": [-77]},
        {"SCALING_FACTOR": "0.5", "OFFSET": "100", "MISSING_CONSTANT": -77},
        {"scale_factor": 0.5, "ScaleFactor": 0.5, "AddOffset": 100, "no_data": -77},
    ],
)
def test_spellings(attributes, packed, read, warned):
    assert read(packed(**attributes))["a"] == ("real", ["102.0", ""])
    assert not warned(packed(**attributes))


def test_what_is_not_applied_is_named(packed, read, warned):
    path = packed(Slope=2.0, Offset=3, SCALEMAX=9, gain=1, scale_type="log")
    assert read(path)["a"][1] == ["4", "-77"]
    assert warned(path).endswith("not applied: Offset = 3, Slope = 2.0")
    assert "ScaleFactor = 0.5" in warned(packed([("x", "i2")], ScaleFactor=0.5))


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"scale_factor": 2, "ScaleFactor": 3}, "must give one number"),
        ({"scale_factor": [2, 3]}, "must give one number"),
        ({"scale_factor": 2, "add_offset": 3, "calibrated_nt": 22}, "subtracts add_offset"),
    ],
)
def test_unclear_packing(attributes, message, packed, refusal):
    assert message in refusal(packed(**attributes))


@pytest.mark.parametrize("records", [1, 2])
def test_two_dimensions_with_data_of_their_own_need_a_choice(records, refusal, warned):
    data = xr.Dataset(
        {"heat": ("step", np.ones(records)), "counts": (("bin", "step"), np.ones((3, records)))},
        {"step": np.arange(records), "bin": [1, 2, 3]},
    )
    assert 'table_name = "step"' in refusal(data)
    assert "left out: counts" in warned(data, table_name="step")


def test_an_unnamed_index_has_one_name_in_memory_and_in_parquet(tmp_path, read):
    frame = pd.DataFrame({"n": [1, 2]}, pd.date_range("2020", periods=2))
    frame.to_parquet(tmp_path / "table.parquet")
    assert read(tmp_path / "table.parquet") == read(frame)
