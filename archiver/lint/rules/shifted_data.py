"""Binary data that a transfer as text has moved, in a file that seems only to be padded."""

from collections.abc import Iterator

from archiver.layout import DataFile
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.registry import rule
from archiver.odl import Place
from archiver.scan.unusable_layouts import added_returns, is_fill
from archiver.wording import counted


@rule("shifted-data", Severity.ERROR, reference="", harm=Harm.WRONG_VALUES)
def shifted_data(file: DataFile) -> Iterator[Problem]:
    """Each LF in a binary file follows a CR, and the file is too long by just that many bytes. It
    was sent as text, and every value after the first LF is out of place. Its last bytes may look
    like padding, but are data.
    """
    added = added_returns(file)
    # Where the excess does not look like padding, the file's size is an error already.
    if added and is_fill(file, file.size - added, file.size):
        message = (
            f"{file.name} has {counted(added, 'byte')} too many, and as many CRs before LFs: "
            "its binary data were sent as text"
        )
        hint = "Fetch the file again, in binary mode. Do not trim it."
        yield Problem(Place(file.path), message, hint)
