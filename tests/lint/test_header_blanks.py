"""A FITS header's mark for missing integers, against the label's special constants."""

import pytest
from astropy.io import fits

from tests.headers.samples import ramp
from tests.lint.test_header_rules import IMAGE, block, findings


@pytest.mark.parametrize(
    ("constants", "rules"),
    [
        ("", ["header-blank"]),
        ("MISSING_CONSTANT=0", ["header-blank"]),
        ("MISSING_CONSTANT=-1", []),
        ("MISSING_CONSTANT=16#FFFF#", []),
        ("MISSING_CONSTANT=0 INVALID_CONSTANT=-1", []),
    ],
)
def test_a_fits_blank_is_one_of_the_labels_constants(tmp_path, constants, rules):
    image = fits.PrimaryHDU(ramp((4, 6), "i2"))
    image.header["BLANK"] = -1
    image.writeto(tmp_path / "A.FIT")
    text = '^IMAGE = ("@", 2881 <BYTES>)\n' + block("IMAGE", f"{IMAGE} {constants}")
    assert [finding.rule for finding in findings(tmp_path, "A.FIT", text)] == rules
