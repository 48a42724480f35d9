"""Each fault of a manifest or a table is refused with its place, and nothing is written."""

import pytest

from archiver import ArchiverError
from tests.instruments.sam.releases import EXPERIMENT, START, build

MASS = 'files = [{input = "mass.csv", level = "0"}]\n'
DETECTOR = MASS + 'qms.detector = "EM1"\n'
BACKGROUND = DETECTOR + f"qms.background.regions = [[{START}, {START + 3}]]\n"
NAMED = "sm25013f0045rdr2__adir_qms_atmcomp_1.csv"
FILES = {
    "mass.csv": {"TIME": range(START, START + 9), "AMU": [40] * 9, "COUNTS": [5] * 9},
    "tmhk.csv": "V,NOTE\n1e200,on\n",
    "notes.txt": " \n",
    "plot.png": "",
    NAMED: "A\n1\n",
    NAMED.replace("25013", "25014"): "A\n1\n",
    NAMED.replace("adir", "adri"): "A\n1\n",
}


def entry(name, settings=""):
    return f'[[experiment.files]]\ninput = "{name}"\n' + settings.replace("; ", "\n") + "\n"


def refusal(folder, manifest, files=FILES):
    with pytest.raises(ArchiverError) as caught:
        build(folder, manifest, files)
    assert not (folder / "out" / "MSLSAM_9002").exists()
    assert caught.value.path
    return str(caught.value)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("", "the experiment has no files"),
        (entry("mass.csv"), 'Set level to "0" or "1A"'),
        (entry("notes.txt"), 'Set type to "QMS" or "GC" or "TLS"'),
        (entry("notes.txt", 'type = "GC"'), "the file is empty"),
        (entry("mass.csv", 'level = "1B"'), "there is no 1B MASSXXX"),
        (entry("mass.csv", 'descriptor = "MASSDCT"'), "Did you mean MASSDTC?"),
        (entry("plot.png", 'descriptor = "img1"'), "an image must be a TIF file"),
        (entry(NAMED), "experiment[1].id: id is 25012, but"),
        (entry("*adri*"), "Did you mean ADIR?"),
        (entry("tmhk.csv", "level = 0; columns.NOTES = {}"), "Did you mean NOTE?"),
        (entry("tmhk.csv", "level = 0; convert.W.coefficients = [0, 1]"), "has a column W"),
        (entry("tmhk.csv", "level = 0; convert.NOTE.coefficients = [0, 1]"), "not a number"),
        (entry("tmhk.csv", "level = 0; convert.V.coefficients = [0, 0, 1]"), "no finite value"),
        (entry("tmhk.csv", 'level = "1A"; convert = {}'), "only level 0 is converted"),
        (entry("tmhk.csv", 'level = "1A"; sources = ["0"]'), "no such product below it"),
        (entry("tmhk.csv", 'level = 0; time_column = "SCLK"'), "no column SCLK"),
        (entry("tmhk.csv", "level = 0") * 2, "another file gives too"),
        (entry("mass.csv", "level = 0; convert.COUNTS.coefficients = [0, 1]"), "by the integr"),
        (MASS + EXPERIMENT + MASS, "experiment 25012 is described twice"),
        (MASS + "start_time = 2012-09-21", "start_time: is not a date and time"),
        (MASS + "start_clock = 2\nstop_clock = 1", "is less than start_clock"),
        (MASS + "qms.integration_period = 17", "longer than the time between rows"),
        (MASS + "qms.background.regions = [[1, 2]]", "background needs a detector"),
        (MASS + "qms.detector.a = 1e-8", "neither coefficients nor a fit"),
        (MASS + "qms.detector.fit = [32, 34]", "no reading at m/z 32, 34"),
        (DETECTOR + "qms.saturation = 7e6", "negative uncertainty"),
        (DETECTOR + "qms.analysis.regions = [[1, 2]]", "analysis needs a background"),
        (DETECTOR + "qms.background.regions = [[2, 1]]", "does not start before it stops"),
        (DETECTOR + "qms.background.regions = [[1, 2]]", "1.000 to 2.000 holds no readings"),
        (BACKGROUND + 'qms.background.model = "tracer"', "has no tracer"),
        (BACKGROUND + "qms.background.tracer = 39", "no model uses a tracer"),
        (BACKGROUND + 'qms.background.alternative = "constant"', "shows no uncertainty"),
        (BACKGROUND + 'qms.background.by_mass.41 = "constant"', "m/z 41, which no scan"),
        (BACKGROUND + f"qms.analysis.regions = [[{START + 2}, {START + 8}]]", "overlap"),
        (BACKGROUND + f"qms.analysis.regions = [[{START + 4}, {START + 8}]]", "m/z 22, 14, 32, 12"),
        ('qms.detector = "EM1"\n' + entry("tmhk.csv", "level = 0"), "no spectra to reduce"),
    ],
    ids=lambda text: text[-30:],
)
def test_manifests(tmp_path, settings, words):
    assert words in refusal(tmp_path, EXPERIMENT + settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (MASS, "has no id, sol, sequence"),
        ('id = 1\nsol = 1\nsequence = "ADRI"\n' + MASS, "sequence: 'ADRI' is not a valid sequence"),
        ('id = 1\nsol = 1\nsequence = "ADIR"\nvenue = "A"\n' + MASS, "before launch has no sol"),
        ('input = "*adir*"\nstart_clock = 5', "the inputs are of 2 experiments"),
    ],
)
def test_names(tmp_path, settings, words):
    assert words in refusal(tmp_path, "[[experiment]]\n" + settings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("TIME,AMU,COUNTS\n", "the table has no rows"),
        ("TIME,AMU,COUNTS\n5,1,1\n\n4,2,1\n", "line 4, column TIME: times are out of order"),
        ("TIME,AMU,COUNTS\n5,1,1\n,2,1\n", "line 3, column TIME: there is no value"),
        ("TIME,AMU,COUNTS\n5,1,1\n6,2,-1\n", "line 3, column COUNTS: -1 is negative"),
        ("TIME,AMU,COUNTS\n5,1,58.82\n", "58.82 is not a whole number"),
        ("TIME,AMU,COUNTS PER SECOND\n5,1,1\n", 'Set level = "1A"'),
        ("TIME,MZ,COUNTS\n5,1,1\n", 'columns."AMU" = { source = "..." }'),
        ("TIME,AMU,COUNTS,UNCERTAINTY\n5,1,1,1\n", "has one already"),
        ("TIME,AMU,COUNTS,INTEGRATION PERIOD\n5,1,1,0\n", "0 is not a positive time"),
    ],
)
def test_spectra(tmp_path, text, words):
    message = refusal(tmp_path, EXPERIMENT + DETECTOR, {"mass.csv": text})
    assert "mass.csv" in message and words in message
