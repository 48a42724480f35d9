"""The index's columns, and volumes of several instruments."""

import pdr
import pytest

from tests.release.series import index_rows, stated

EXPOSURE = '[[products]]\ninput = "{}.csv"\nkeywords.EXPOSURE_DURATION = {}\n'


def exposures(**values):
    spelt = {
        name: value if isinstance(value, int) else '{{ value = {}, unit = "{}" }}'.format(*value)
        for name, value in values.items()
    }
    return "".join(EXPOSURE.format(*pair) for pair in spelt.items())


def index(*columns):
    return f"[index]\ncolumns = [{', '.join(columns)}]\n"


PLAIN = index('"EXPOSURE_DURATION"')
SECONDS = index('{ name = "EXPOSURE_DURATION", unit = "S" }')


def test_units_reach_the_index_and_the_cumulative_index(series):
    series.release({"a": 1, "b": 1}, None, more=PLAIN + exposures(a=(250, "MS"), b=(3, "ms")))
    assert series.stated("INDEX/INDEX.LBL", "UNIT") == ["MS"]
    series.release({"c": 1}, None, more=PLAIN + exposures(c=(40, "MS")), volume=2)
    series.release({"d": 1}, None, more=SECONDS + exposures(d=(2, "MINUTE")), volume=3)
    table = pdr.read(series.volume / "INDEX/CUMINDEX.LBL")["INDEX_TABLE"]
    assert list(table["EXPOSURE_DURATION"]) == [0.25, 0.003, 0.04, 120]
    assert series.stated("INDEX/CUMINDEX.LBL", "UNIT") == ["S"]


@pytest.mark.parametrize(
    ("columns", "other", "said"),
    [
        (PLAIN, (1, "S"), "labels give it in <MS>, <S>"),
        (PLAIN, 1, "<MS>, no units"),
        (SECONDS, (1, "KM"), "1 <KM> cannot be converted"),
        (index('"START_TIME"', '{ name = "START_TIME" }'), 1, "two columns are named"),
        (index('"PRODUCT_ID"') + "complete = true\n", 1, "no column names the product's label"),
    ],
)
def test_an_index_that_would_mislead_is_refused(series, columns, other, said):
    more = columns + exposures(a=(250, "MS"), b=other)
    assert said in series.refused({"a": 1, "b": 1}, None, more=more)


def test_the_user_chooses_the_columns_their_names_and_their_order(series):
    columns = index(
        '"PRODUCT_ID"',
        '{ name = "SECONDS", keyword = "EXPOSURE_DURATION", missing = -1, description = "Open." }',
        '"FILE_NAME"',
        '"PATH_NAME"',
        '"TABLE.ROWS"',
    )
    more = f'{columns}complete = true\n{exposures(a=(5, "S"))}[[products]]\ninput = "b.csv"\n'
    label = series.release({"a": 1, "b": 1}, None, more=more) / "INDEX/INDEX.LBL"
    assert not series.result.check.findings
    assert list(index_rows(label)[0]) == [
        "PRODUCT_ID",
        "SECONDS",
        "FILE_NAME",
        "PATH_NAME",
        "TABLE_ROWS",
    ]
    assert [list(row.values()) for row in index_rows(label)] == [
        ["A", "5", "A.LBL", "DATA/", "1"],
        ["B", "-1", "B.LBL", "DATA/", "1"],
    ]
    assert stated(label, "DATA_TYPE")[1] == "ASCII_INTEGER"
    assert stated(label, "MISSING_CONSTANT") == ["-1"]
    assert stated(label, "DATA_SET_ID") == ["LAB-X-SPEC-3-RUNS-V1.0"]


SEVERAL = """
[hosts.orbiter]
id = "ORB"
[hosts.lander]
id = "LND"
[instruments.camera]
id = "CAM"
name = "CAMERA"
[instruments.wind]
id = "WIND"
host = "lander"
[data_sets.pictures]
id = "ORB-X-CAM-3-RUNS-V1.0"
host = "orbiter"
instrument = "camera"
[data_sets.weather]
id = "LND-X-CAM/WIND-3-RUNS-V1.0"
host = "lander"
instrument = ["camera", "wind"]
[[products]]
input = "a.csv"
data_set = "pictures"
[[products]]
input = "b.csv"
data_set = "weather"
"""


def test_a_volume_of_several_instruments(series):
    inputs = {"a": 1, "b": 1}
    unsaid = SEVERAL.replace('instrument = "camera"\n', "")
    assert "the data set has no instrument" in series.refused(inputs, None, facts=unsaid)
    astray = SEVERAL.replace('instrument = "camera"', 'instrument = "wind"')
    assert "not on its host" in series.refused(inputs, None, facts=astray)
    volume = series.release(inputs, None, facts=SEVERAL)
    assert not series.result.check.findings
    names = sorted(path.name for path in volume.glob("CATALOG/*_INST.CAT"))
    assert names == ["LND_CAM_INST.CAT", "ORB_CAM_INST.CAT", "WIND_INST.CAT"]
    assert series.stated("CATALOG/WIND_INST.CAT", "INSTRUMENT_HOST_ID") == ["LND"]
    assert series.stated("CATALOG/WEATHER_DS.CAT", "INSTRUMENT_ID") == ["CAM", "WIND"]
    assert series.label("DATA/A.LBL")["INSTRUMENT_NAME"] == "CAMERA"
    assert series.label("DATA/B.LBL")["INSTRUMENT_ID"] == {"CAM", "WIND"}
    assert "instruments.wind.name" in series.result.unknown
