"""`archiver product` for arrays and series, and what it does to a folder that holds other files."""

import re
from pathlib import Path

import numpy as np
import pdr
import pytest

import archiver


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("a,b\n1,2\n")


def test_an_image(cli):
    np.save("frame.npy", np.array([[1, 4095], [0, 7]], "u2"))
    words = "--format image --unit DN --missing 0 --bit-depth 12 -k IMAGE.FIRST_LINE=3 --browse"
    result = cli("product", "frame.npy", "-o", "o", *words.split())
    names = [Path(line).name for line in result.stdout.split()]
    assert names == ["FRAME.LBL", "FRAME.IMG", "FRAME_BROWSE.LBL", "FRAME_BROWSE.PNG"]
    about = pdr.read("o/FRAME.LBL").metadata["IMAGE"]
    assert [about[key] for key in ("UNIT", "MISSING_CONSTANT", "FIRST_LINE")] == ["DN", 0, 3]


def test_advice_for_an_array_names_its_option(cli):
    np.save("cube.npy", np.full((2, 2, 2), 0.1))
    assert "Set --rounded to" in cli("product", "cube.npy", "-o", "o", "--format", "qube").stderr
    assert cli("product", "cube.npy", "-o", "o", "--format", "qube", "--rounded").exit_code == 0
    assert "--format image" in cli("product", "t.csv", "-o", "o", "--browse").stderr


@pytest.mark.parametrize(("last", "interval"), [("01.0", 0.5), ("01.1", "N/A")])
def test_a_time_series(cli, last, interval):
    rows = (f"2024-03-01T00:00:{second},1\n" for second in ("00.0", "00.5", last))
    Path("t.csv").write_text("utc,b\n" + "".join(rows))
    cli("product", "t.csv", "-o", "o", "--object", "time_series", "--times-from", "utc")
    product = pdr.read("o/T.LBL")
    about = product.metadata["TIME_SERIES"]
    sampling = [about[f"SAMPLING_PARAMETER_{key}"] for key in ("NAME", "UNIT", "INTERVAL")]
    assert sampling == ["TIME", "SECOND", interval] and len(product["TIME_SERIES"]) == 3


@pytest.mark.parametrize(("last", "interval"), [(0.4, 0.1), (0.40001, "N/A")])
def test_a_spectrum(cli, last, interval):
    Path("t.csv").write_text(f"wave,flux\n0.1,5\n0.2,6\n0.3,6\n{last},7\n")
    words = "--object SPECTRUM --sampling-column wave --unit wave=MICRON"
    cli("product", "t.csv", "-o", "o", *words.split())
    about = pdr.read("o/T.LBL").metadata["SPECTRUM"]
    sampling = [about[f"SAMPLING_PARAMETER_{key}"] for key in ("NAME", "UNIT", "INTERVAL")]
    assert sampling == ["WAVE", "MICRON", interval]
    assert [about[f"{end}IMUM_SAMPLING_PARAMETER"] for end in ("MIN", "MAX")] == [0.1, last]


def test_overwriting_removes_the_label_that_would_be_stale(cli):
    cli("product", "t.csv", "-o", "o")
    assert cli("product", "t.csv", "-o", "o", "--attached", "--overwrite").exit_code == 0
    assert [path.name for path in Path("o").iterdir()] == ["T.TAB"]


def test_another_label_of_the_same_data_is_not_made_wrong(cli):
    cli("product", "t.csv", "-o", "o")
    Path("o/T.LBL").rename("o/OTHER.LBL")
    before = Path("o/T.TAB").read_bytes()
    result = cli("product", "t.csv", "-o", "o", "--header", "--overwrite")
    assert result.exit_code == 2 and "OTHER.LBL: it describes T.TAB" in result.stderr
    assert Path("o/T.TAB").read_bytes() == before


def test_a_label_that_also_describes_other_data_is_not_removed(cli):
    cli("product", "t.csv", "-o", "o")
    label = Path("o/T.LBL")
    label.write_bytes(label.read_bytes().replace(b"^TABLE", b'^IMAGE = "U.IMG"\r\n^TABLE'))
    assert cli("product", "t.csv", "-o", "o", "--attached", "--overwrite").exit_code == 2
    assert label.exists()


def test_data_that_lose_their_label_are_named(cli):
    cli("product", "t.csv", "-o", "o")
    assert (
        "T.TAB is left"
        in cli("product", "t.csv", "-o", "o", "--format", "binary", "--overwrite").stderr
    )


def test_no_input_is_replaced(cli):
    np.save("a.npy", np.ones((1, 2, 2), "u1"))
    Path("A.QUB").write_text("center\n1.5\n")
    result = cli(
        "product", "a.npy", "-o", ".", "--format", "qube", "--band-bin", "A.QUB", "--overwrite"
    )
    assert "would replace its own input" in result.stderr
    assert Path("A.QUB").read_text() == "center\n1.5\n"


def test_the_manuals_example(repo):
    exec(re.search(r"```python\n(.*?)```", (repo / "docs/images.md").read_text("utf-8"), re.S)[1])
    assert archiver.read("out/CUBE.LBL")["QUBE"].ravel().tolist() == list(range(3 * 64 * 80))
