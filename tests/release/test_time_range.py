"""A data set's START_TIME and STOP_TIME, when some of its products lack theirs."""

from tests.release.series import table

TIMED = 'time_column = "time"\n'
OTHER = '[[products]]\ninput = "../cal.csv"\n'


def years(series):
    return [series.stated("CATALOG/DATASET.CAT", key)[0][:4] for key in ("START_TIME", "STOP_TIME")]


def test_a_product_without_times_is_left_out_of_the_range(series):
    series.write("cal.csv", "gain\n2\n")
    series.release({"a": table(1, 2020), "b": table(1, 2022)}, TIMED, more=OTHER)
    assert years(series) == ["2020", "2022"]
    assert any("the 1 product with UNK times" in line for line in series.result.assumed)
    series.release({"c": table(1, 2023)}, TIMED, volume=2)
    assert years(series) == ["2020", "2023"]


def test_the_range_has_no_end_if_its_last_product_has_none(series):
    series.write("cal.csv", "gain\n2\n")
    started = f"{OTHER}keywords.START_TIME = 2021-01-01T00:00:00"
    series.release({"a": table(1, 2020)}, TIMED, more=started)
    assert years(series) == ["2020", "UNK"]
    series.release({"a": table(1, 2020), "b": table(1, 2022)}, TIMED, more=started)
    assert years(series) == ["2020", "2022"]
