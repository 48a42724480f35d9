"""Rules that compare what a label says of its values with the values themselves."""

import re
from collections.abc import Iterator

from archiver.layout import DataObject, Image, Qube
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.registry import STANDARD, rule
from archiver.odl import Block
from archiver.odl.values import REAL
from archiver.scan.chunks import bytes_at
from archiver.scan.declared_values import Number, number_of
from archiver.scan.evidence import Fill, NotFinite, StrayBits, UndeclaredFills, WrongStatistics
from archiver.wording import counted, listed, shown

_DICTIONARY = "Planetary Science Data Dictionary"
_CHAPTER_17 = f"{STANDARD}, chapter 17"


@rule("data-statistics", Severity.WARNING, reference=_DICTIONARY, harm=Harm.WRONG_VALUES)
def data_statistics(found: WrongStatistics) -> Iterator[Problem]:
    """The values do not have the MEAN, MEDIAN or STANDARD_DEVIATION that the label states, or no
    sample of an image reaches its MINIMUM or MAXIMUM. The label may be that of other data.

    A statistic passes if it fits the stored or the scaled values, with or without special constants
    and zeros, to within its last digit and 2% of the spread. A MAXIMUM such as 255 or 4095 is taken
    to give the range of the instrument.
    """
    block = found.block
    parts = (
        f"{w.keyword} is {shown(block.keywords[w.keyword].raw)}, but {w.found}" for w in found.wrong
    )
    message = f"{shown(found.name)}: {'; '.join(parts)}"
    hint = "If the data are right, work out the statistics again."
    yield Problem(block.where(found.wrong[0].keyword), message, hint, occurrences=len(found.wrong))


@rule("data-bit-mask", Severity.WARNING, reference=_DICTIONARY, harm=Harm.WRONG_VALUES)
def data_bit_mask(found: StrayBits) -> Iterator[Problem]:
    """Samples have bits set outside SAMPLE_BIT_MASK, so readers that apply the mask get other
    values than those that do not. Special constants are exempt, and so are the sign bits of a
    negative number.
    """
    block = found.item.block
    keyword = "BIT_MASK" if "BIT_MASK" in block.keywords else "SAMPLE_BIT_MASK"
    message = (
        f"{shown(found.item.name)} has {counted(found.samples, 'sample')} with bits outside its "
        f"{keyword}, {shown(block.keywords[keyword].raw)}; the first is {found.first}"
    )
    wider = (block.integer(keyword) or 0) | found.bits
    hint = f"If all those bits are data, the mask is 2#{wider:b}#."
    yield Problem(block.where(keyword), message, hint, occurrences=found.samples)


@rule("data-not-finite", Severity.WARNING, reference=_CHAPTER_17)
def data_not_finite(found: NotFinite) -> Iterator[Problem]:
    """Binary reals hold NaN or infinity, and no special constant declares them. They are legal IEEE
    values, but PDS3 gives them no meaning, and they spoil the sums of readers that expect none.

    It is a note in a FITS file, where NaN is the usual blank, or if a DESCRIPTION or NOTE names it.
    """
    item = found.item
    counts = (found.nans, "NaN", "NaNs"), (found.infinities, "infinity", "infinities")
    message = f"{shown(item.name)} holds {' and '.join(counted(*c) for c in counts if c[0])}"
    name = None if isinstance(item, Image | Qube) else found.columns[0]
    message += f", in {listed(map(shown, found.columns), 4)}" if name else ""
    hint = "Declare the bits as MISSING_CONSTANT, as in 16#7FC00000#, or store a declared number."
    total = found.nans + found.infinities
    is_fits = item.file is not None and bytes_at(item.file.path, 0, 9) == b"SIMPLE  ="
    is_named = re.search(r"\bNaNs?\b", _prose(item, *item.block.walk()), re.IGNORECASE)
    severity = Severity.NOTE if is_fits or is_named else None
    yield Problem(item.where(), message, hint, severity, column_name=name, occurrences=total)


@rule("undeclared-fill", Severity.WARNING, reference=_CHAPTER_17, harm=Harm.WRONG_VALUES)
def undeclared_fill(found: UndeclaredFills) -> Iterator[Problem]:
    """A value such as -9999 or 1.0E31 lies over ten times as far from zero as the other values on
    its side, and no special constant declares it. Readers take it for a measurement.

    It is a note if the label names the value in a DESCRIPTION or NOTE, which a program cannot use.
    """
    if not found.fills:
        return
    # The fills that the label says nothing of come first.
    first, *others = sorted(found.fills, key=lambda fill: _is_in_prose(fill, found))
    message = (
        f"{shown(first.name)} holds {_spelt(first.value)} {counted(first.occurrences, 'time')}"
    )
    if first.others:
        message += ", far from its other values ({} to {})".format(*map(_spelt, first.others))
    if first.unused:
        message += (
            f", and never its {first.unused}, {shown(first.block.keywords[first.unused].raw)}"
        )
    message += f"; see also {listed((shown(fill.name) for fill in others), 4)}" if others else ""
    keyword = first.unused or "MISSING_CONSTANT"
    yield Problem(
        first.block.where(first.unused),
        message,
        f"If it stands for no value, write {keyword} = {_spelt(first.value)}.",
        Severity.NOTE if _is_in_prose(first, found) else None,
        column_name=None if first.block is found.item.block else first.name,
        occurrences=sum(fill.occurrences for fill in found.fills),
    )


def _prose(item: DataObject, *inner: Block) -> str:
    """What the label says in words of an object, of its file, and of some of its columns."""
    blocks = [*inner, item.block, *([item.file.block] if item.file else [])]
    return " ".join(block.text(key) or "" for block in blocks for key in ("DESCRIPTION", "NOTE"))


def _is_in_prose(fill: Fill, found: UndeclaredFills) -> bool:
    prose = _prose(found.item, fill.block)
    numbers = (number_of(word.rstrip(".")) for word in REAL.findall(prose))
    return not fill.unused and any(n and abs(abs(n / fill.value) - 1) < 1e-5 for n in numbers)


def _spelt(number: Number) -> str:
    """A number as a label could have it, without the noise of single precision."""
    if number == int(number) and abs(number) < 1e15:
        return str(int(number))
    digits, mark, exponent = f"{number:.7G}".partition("E")
    return f"{digits}{'' if '.' in digits else '.0'}{mark}{exponent}"
