"""The rules of `check --previous`. The comparison itself is in archiver.compare."""

from archiver.lint.findings import Harm, Severity
from archiver.lint.registry import declare

DATA_CHANGED = declare(
    "data-changed",
    Severity.ERROR,
    "",
    """With --previous: a product's data differ from those released under the same name and version,
    so one citation now means two things. An attached label and its padding are not data. Products
    of earlier volumes, and withdrawn ones, count where INDEX/VERSIONS.TAB lists them.""",
    harm=Harm.WRONG_VALUES,
)
LABEL_CHANGED = declare(
    "label-changed",
    Severity.WARNING,
    "",
    """With --previous: a product has the data and the version that it had, but its label or a FMT
    file says something else, and no new erratum names it. Layout, quoting, comments, the creation
    time and RELEASE_ID do not count.""",
)
VANISHED = declare(
    "product-vanished",
    Severity.ERROR,
    "",
    """With --previous: a released product is gone, no later version stands in its place, and
    ERRATA.TXT says nothing new of its file name, its PRODUCT_ID or its folder. It is a warning if
    a later version had been released beside it.""",
)
VERSION_BACKWARDS = declare(
    "version-backwards",
    Severity.ERROR,
    "",
    """With --previous: the version in a product's name, PRODUCT_ID, PRODUCT_VERSION_ID or
    DATA_SET_ID, or the volume's VOLUME_VERSION_ID, is earlier than the one released.""",
)
RELEASE_BACKWARDS = declare(
    "release-backwards",
    Severity.ERROR,
    "",
    """With --previous: a product's RELEASE_ID is lower than it was, or a further volume of a data
    set has only lower ones than the volume before it. Products repeated from that volume do not
    count.""",
)
COVERAGE = declare(
    "release-coverage",
    Severity.WARNING,
    "",
    """With --previous: part of the previous release could not be compared, because it lacks data
    files, has hidden folders or has no data set in common with this one. It is a note if products
    are only assumed to remain on a volume with another VOLUME_ID.""",
)
