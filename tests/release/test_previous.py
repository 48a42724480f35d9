"""`build --previous`: the next release of an archive."""

import pdr
import pytest

from archiver.release.builder import CheckFailedError
from tests.release.projects import ALL_TABLES, READINGS, contents

pytestmark = pytest.mark.usefixtures("without_pvl")

FIRST, SECOND = "DATA/SOL0001/WX_AIR_0001_V01", "DATA/SOL0002/WX_AIR_0002_V01"


def publish(project, number):
    """Build the release into a folder of its number, a month after the one before."""
    if number > 1:
        project.edit("release.toml", f"2025-0{number - 1}-15", f"2025-0{number}-15")
    previous = project.volume if number > 1 else None
    result = project.build(f"release-{number}", previous=previous)
    project.volume = result.volume
    return result


def data_of(project):
    return contents(project.volume / "DATA")


def test_one_changed_input_gives_a_release_that_passes(weather, cli):
    assert cli("build", weather.manifest, "-o", weather.folder / "one").exit_code == 0
    one, two = (weather.folder / name / "DEMOWX_0001" for name in ("one", "two"))
    before = contents(one)
    weather.edit("input/air-sol-2.csv", "248.3", "248.4")
    weather.edit("release.toml", "2025-01-15", "2025-06-01")
    weather.edit("release.toml", 'are simulated."', 'are simulated.", "Sol 2 was recalibrated."')
    assert cli("build", weather.manifest, "-o", two.parent, "--previous", one).exit_code == 0

    options = "--previous", one, "--profile", weather.folder / "profile", "--strict"
    result = cli("check", two, *options)
    assert result.exit_code == 0, result.stdout
    after, weather.volume = contents(two), two
    assert contents(one) == before
    for name in (f"{FIRST}.LBL", f"{FIRST}.TAB", "DOCUMENT/CALIBRATION.TXT"):
        assert after[name] == before[name]
    assert f"{SECOND}.LBL" not in after
    label = weather.label("DATA/SOL0002/WX_AIR_0002_V02.LBL")
    assert (label["PRODUCT_VERSION_ID"], label["RELEASE_ID"]) == ("2.0", "0002")
    assert label["^TABLE"] == "WX_AIR_0002_V02.TAB"
    assert b"248.4" in after["DATA/SOL0002/WX_AIR_0002_V02.TAB"]
    index = pdr.read(two / "INDEX/CUMINDEX.LBL")["INDEX_TABLE"]
    assert list(index["PRODUCT_ID"]) == ["WX_AIR_0001_V01", "WX_AIR_0002_V02"]
    assert [time[:10] for time in index["PRODUCT_CREATION_TIME"]] == ["2025-01-15", "2025-06-01"]
    errata = weather.text("ERRATA.TXT")
    assert errata.count("All values in this volume are simulated.") == 1
    assert errata.index("Sol 2 was recalibrated.") < errata.index("release 0001")
    assert "WX_AIR_0002_V02 has changed, and replaces WX_AIR_0002_V01." in errata

    # The same change without --previous reuses the name, which the check must catch.
    result = cli("check", weather.build("careless").volume, *options)
    assert result.exit_code == 1 and "data-changed" in result.stdout


def test_versions_and_releases_count_on(weather):
    publish(weather, 1)
    weather.edit("input/air-sol-2.csv", "248.3", "248.4")
    publish(weather, 2)
    second = data_of(weather)
    publish(weather, 3)
    assert data_of(weather) == second
    # Going back to the first values is a change too.
    weather.edit("input/air-sol-2.csv", "248.4", "248.3")
    publish(weather, 4)
    assert weather.label("DATA/SOL0002/WX_AIR_0002_V03.LBL")["RELEASE_ID"] == "0004"
    errata = weather.text("ERRATA.TXT")
    assert [errata.count(f"release 000{number}") for number in (1, 2, 3, 4)] == [1, 1, 1, 1]


def test_a_changed_keyword_is_a_new_version_in_the_profiles_order(weather):
    integer = 'kind = "integer"\nwidth = 2\nminimum = 1\ndefault = 1'
    weather.edit("profile/names.toml", integer, 'kind = "ordinal"\norder = "90A"\ndefault = 1')
    publish(weather, 1)
    assert "SOL0001/WX_AIR_0001_V9.LBL" in data_of(weather)
    weather.edit("release.toml", "RAISED", "STOWED")
    publish(weather, 2)
    assert "SOL0001/WX_AIR_0001_V0.LBL" in data_of(weather)


@pytest.mark.parametrize("label", ["detached", "attached"])
def test_without_a_version_in_the_name_the_label_has_it(project, label):
    project.describe(f'{ALL_TABLES}label = "{label}"\n').write("input/same.csv", READINGS)
    publish(project, 1)
    before = data_of(project)
    project.edit("input/run.csv", "-3", "-4")
    assert not publish(project, 2).check.findings
    name = "RUN.LBL" if label == "detached" else "RUN.TAB"
    assert project.label(f"DATA/{name}")["PRODUCT_VERSION_ID"] == "2.0"
    changed = {name for name, content in data_of(project).items() if content != before[name]}
    assert changed == {name, "RUN.TAB"}


def test_a_product_that_cites_a_changed_one_follows_it(weather):
    entries = "".join(
        f'[[products]]\ntype = "air"\ninput = "air-sol-1.csv"\nfields.sol = {sol}\n'
        f'sources = ["WX_AIR_000{source}_V01", "ELSEWHERE"]\n'
        'keywords."DEMO:MAST_STATE" = "RAISED"\n'
        for sol, source in [(4, 3), (3, 2), (5, 1)]
    )
    weather.edit("release.toml", "[[products]]", entries + "[[products]]")
    publish(weather, 1)
    weather.edit("input/air-sol-2.csv", "248.3", "248.4")
    publish(weather, 2)
    labels = sorted(name[-12:-4] for name in data_of(weather) if name.endswith(".LBL"))
    assert labels == ["0001_V01", "0002_V02", "0003_V02", "0004_V02", "0005_V01"]
    sources = weather.label("DATA/SOL0004/WX_AIR_0004_V02.LBL")["SOURCE_PRODUCT_ID"]
    assert sources == {"WX_AIR_0003_V02", "ELSEWHERE"}


def test_a_product_can_be_withdrawn_only_with_an_erratum(weather):
    publish(weather, 1)
    (weather.folder / "input/air-sol-2.csv").unlink()
    with pytest.raises(CheckFailedError) as caught:
        weather.build("release-2", previous=weather.volume)
    (error,) = caught.value.report.errors
    assert error.rule == "product-vanished" and error.path.endswith(f"{SECOND}.LBL")
    assert "manifest's errata" in error.hint
    weather.edit("release.toml", "errata = [", 'errata = ["WX_AIR_0002_V01 was noise.", ')
    assert not publish(weather, 2).check.findings


def test_the_cumulative_index_runs_over_the_volumes_of_a_set(weather, cli):
    publish(weather, 1)
    for path in (weather.folder / "input").iterdir():
        path.rename(path.with_name(path.name.replace("sol-", "sol-1")))
    weather.edit("release.toml", "DEMOWX_0001", "DEMOWX_0002")
    publish(weather, 2)
    first_rows = (weather.folder / "release-1/DEMOWX_0001/INDEX/INDEX.TAB").read_text()
    assert weather.text("INDEX/CUMINDEX.TAB").splitlines()[0].startswith(first_rows[:150])
    weather.edit("input/air-sol-11.csv", "191.4", "191.5")
    publish(weather, 3)
    index = pdr.read(weather.volume / "INDEX/CUMINDEX.LBL")["INDEX_TABLE"]
    assert list(index["VOLUME_ID"]) == ["DEMOWX_0001"] * 2 + ["DEMOWX_0002"] * 2
    assert [name[-8:] for name in index["PRODUCT_ID"]] == [
        "0001_V01",
        "0002_V01",
        "0011_V02",
        "0012_V01",
    ]
    assert list(index["PLANET_DAY_NUMBER"]) == [1, 2, 11, 12]
    assert cli("check", "--strict", weather.volume).exit_code == 0


def test_a_lower_case_copy_serves_as_the_previous_release(weather):
    publish(weather, 1)
    before = data_of(weather)
    for name, content in contents(weather.volume).items():
        weather.write(f"mirror/{name.lower()}", content)
    weather.volume = weather.folder / "mirror"
    publish(weather, 2)
    assert data_of(weather) == before


def test_workers_make_the_same_release(weather):
    old = publish(weather, 1).volume
    weather.edit("input/air-sol-2.csv", "248.3", "248.4")
    here, pool = (weather.build(f"jobs-{n}", previous=old, jobs=n).volume for n in (1, 2))
    assert contents(here) == contents(pool)


def test_a_damaged_previous_release_is_not_carried_over(weather):
    table = publish(weather, 1).volume / f"{FIRST}.TAB"
    table.write_bytes(table.read_bytes().replace(b"191.4", b"191.5"))
    publish(weather, 2)
    assert b"191.4" in data_of(weather)["SOL0001/WX_AIR_0001_V02.TAB"]


def test_what_cannot_be_the_previous_release_is_refused(weather):
    old = weather.build().volume
    assert "would replace the previous release" in weather.refusal(previous=old)
    assert "is not a folder" in weather.refusal("two", previous=weather.folder / "absent")
    assert "is not a volume" in weather.refusal("two", previous=old / "DATA")
    weather.edit("release.toml", "[volume]", "[volume]\nrelease = 1")
    assert "release 1 cannot follow release 1" in weather.refusal("two", previous=old)
