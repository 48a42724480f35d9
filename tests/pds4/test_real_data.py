"""Published volumes and the examples, read back by NASA's pds4_tools and compared with pdr."""

import pytest

import archiver
from tests.pds4.support import assert_whole, compare_with_pdr, contents, xml

# The products to leave out: `check` finds that columns cut their values (test_real_volumes.py).
VOLUMES = {
    "EAR_A_3_RDR_SAWYER_ASTEROID_SPECTRA_V1_2": [],
    "EAR_A_I0039_4_IANNINISPEC_V1_0": [],
    "EAR_A_I0046_3_FBIRTFSPEC_V3_0": [],
    "ear-c-irphot-2-rdr-halley-addenda-v1.0": [],
    "gio-c-gre-3-rdr-halley-v1.0": [],
    "mrocr_8001/mrocr_8001": ["index/index.lbl", "index/index.tab"],
    "sakig-c-imf-3-rdr-halley-v1.0": ["data/imf00001.lbl", "data/imf00001.tab"],
    "vega1-c-mischa-3-rdr-halley-v1.0": [],
    "vega1-c-tvs-2-rdr-halley-v1.0": [],
}
_COMPARED_IN_A_FOLDER = 4


def compared_objects(bundle):
    """Compares the first products of each folder; the export itself has proved every one."""
    count = 0
    for folder in {path.parent for path in bundle.rglob("*.xml")}:
        for label in sorted(folder.glob("*.xml"))[:_COMPARED_IN_A_FOLDER]:
            root = xml(label)
            names = [each.text for each in root.iter("file_name")]
            has_values = root.findall(".//Element_Array") or root.findall(".//fields")
            if has_values and root.tag != "Product_Collection":
                own = [name for name in names if name.upper().endswith(".LBL")]
                is_attached = "PDS3_LABEL" in [each.text for each in root.iterfind("*/Header/name")]
                if own or is_attached:
                    count += compare_with_pdr(label, label.with_name((own or names)[0]))
    return count


@pytest.mark.parametrize("name", VOLUMES)
def test_a_published_volume(name, corpus, export, assert_valid):
    result = export(corpus / "volumes" / name)
    absent = [path for each in result.left_out for path in each.files]
    assert absent == VOLUMES[name]
    assert_whole(result.bundle)
    assert_valid(result.bundle)
    copies = contents(result.bundle)
    for path, data in contents(corpus / "volumes" / name).items():
        assert copies.get(path) == (None if path in absent else data), path
    assert compared_objects(result.bundle) > 0


@pytest.mark.parametrize("name", ["camera", "sam", "tega", "tes", "viking", "weather"])
def test_an_example_volume(name, repo, tmp_path, export, assert_valid):
    built = archiver.build(repo / "volumes" / name, tmp_path / "built", jobs=1)
    result = export(built.volume)
    assert result.ok
    assert_whole(result.bundle)
    assert_valid(result.bundle)
    assert compared_objects(result.bundle) > 0
