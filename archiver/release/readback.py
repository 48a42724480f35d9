"""Checks a label that we wrote: pvl, an independent reader, must find the same values in it."""

import re
import warnings
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from archiver.errors import ArchiverError
from archiver.odl import parse
from archiver.release.rendering import Rendered
from archiver.wording import shown

_HYPHEN_AT_BREAK = re.compile(r"-\n\s*")


def read_back(rendered: Rendered, name: str) -> None:
    """Raise unless pvl finds in the label, in order, each value that the template was given."""
    # pvl can hang on a faulty label. The volume's check reports the faults, with their lines.
    if parse(rendered.text).faults:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pvl

        from archiver.odl.pvl_values import pvl_value

        try:
            found = _statements(pvl.loads(rendered.text, decoder=_decoder()))
        except Exception as error:
            cause = f"pvl cannot read the label of {name}: {shown(str(error), 200)}"
            raise ArchiverError(cause, path=rendered.template) from None
    for key, value in rendered.statements:
        meant = pvl_value(_as_read(value))
        if not any(key == their_key and meant == theirs for their_key, theirs in found):
            cause = f"pvl does not read {key} in the label of {name} as {shown(repr(meant))}"
            mend = "Spell the value another way, since many users read labels with pvl."
            raise ArchiverError(cause, mend=mend)


@cache
def _decoder() -> Any:
    """pvl's own, but it does not try every word as a time, which takes most of a small build."""
    from pvl.decoder import OmniDecoder
    from pvl.grammar import OmniGrammar

    class Decoder(OmniDecoder):  # type: ignore[misc]
        def decode_datetime(self, value: str) -> Any:
            if not value[:1].isdigit():
                raise ValueError
            return super().decode_datetime(value)

    return Decoder(grammar=OmniGrammar())


def _as_read(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return (tuple if isinstance(value, list) else type(value))(map(_as_read, value))
    return _HYPHEN_AT_BREAK.sub("", value) if type(value) is str else value


def _statements(block: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in block.items():
        if isinstance(value, Mapping):
            yield from _statements(value)
        else:
            yield key, value
