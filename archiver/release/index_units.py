"""Gives a label's number in the unit of its column of the index."""

from decimal import Decimal, localcontext
from fractions import Fraction

from archiver.errors import ArchiverError
from archiver.inputs.units import conversion, same_unit
from archiver.odl.values import REAL
from archiver.release.index_cells import number_and_unit
from archiver.wording import shown

# As many as a 64-bit real holds. Only a factor that is no power of ten can need more.
_DIGITS = 17
_LONGEST_NUMBER = 40


def in_unit(cell: str, unit: str | None, column: str) -> str:
    """The bare number for a cell such as `500 <MS>`. Raises if it cannot be had in `unit`."""
    number, own = number_and_unit(cell)
    is_number = REAL.fullmatch(number) and len(number) <= _LONGEST_NUMBER
    if own is None or unit is None or not is_number or same_unit(own, unit):
        return number
    found = conversion(own, unit) if abs(Decimal(number).adjusted()) < 400 else None
    if found is None:
        raise ArchiverError(
            f"the index has {column} in {shown(unit)}, and {shown(cell)} cannot be converted",
            mend="Correct the label's units, or the column's.",
        )
    value = Fraction(number) * found[0] + found[1]
    if value.denominator == 1:
        return str(value.numerator)
    with localcontext(prec=max(_DIGITS, len(number))):
        return str(Decimal(value.numerator) / value.denominator)
