"""Scales and shifts a column's numbers without losing digits: unit conversion and packing."""

from dataclasses import replace
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np

from archiver.inputs.cells import Cells
from archiver.inputs.column_types import Reading
from archiver.inputs.options import Kind
from archiver.inputs.shapes import Array
from archiver.inputs.units import conversion, same_unit
from archiver.wording import shown

# A result with more digits than this does not end, like 1/3, and is rounded to a 64-bit real.
_MOST_DIGITS = 30


def exact_results(spelt: Array, factor: Fraction, offset: Fraction) -> tuple[list[Decimal], Array]:
    """The distinct values of number x factor + offset, and each cell's index among them."""
    distinct, index = np.unique(spelt, return_inverse=True)
    times, plus = factor.numerator * offset.denominator, offset.numerator * factor.denominator
    over = factor.denominator * offset.denominator
    with localcontext(prec=100):
        numbers = (Decimal(cell.decode() or 0) for cell in distinct.tolist())
        return [((number * times + plus) / over).normalize() for number in numbers], index


def in_unit(cells: Cells, unit: str | None, *, convert: bool = False) -> Cells:
    """The cells in `unit`. If the input gives another, they are converted or else refused."""
    own = cells.metadata.unit
    if not (unit and own) or same_unit(own, unit):
        if convert and not (unit and own):
            cause = f"there is no unit to convert {'from' if unit else 'to'}"
            mend = f'Give the input\'s: units = {{ "{cells.name}" = "..." }}.'
            raise cells.origin.error(None, cause, cells.name, mend if unit else "Set its unit.")
        return cells
    factors = conversion(own, unit)
    if not (convert and factors):
        cause = f"the input gives the unit {shown(own)}, but the label would say {shown(unit)}"
        mend = "To convert the values, set convert = true. " if factors else ""
        mend += f'If they are in {unit} already, set units = {{ "{cells.name}" = "{unit}" }}.'
        raise cells.origin.error(None, cause, cells.name, mend)
    cells = cells.as_kind(Kind.REAL)
    results, index = exact_results(cells.spelled.ravel(), *factors)
    if cells.values.dtype.kind == "f":
        values = np.array(results, np.float64)[index].reshape(cells.values.shape)
        cells.refuse(np.isinf(values) & np.isfinite(cells.values), f"{{}} is too large in {unit}")
    else:
        texts = np.array([_spelt(number) for number in results], "S")
        values = np.where(cells.missing, b"", texts[index].reshape(cells.values.shape))
    reading, metadata = Reading(Kind.REAL, "."), replace(cells.metadata, unit=unit)
    return replace(cells, values=values, empty=cells.missing, reading=reading, metadata=metadata)


def _spelt(number: Decimal) -> str:
    if len(number.as_tuple().digits) > _MOST_DIGITS:
        return repr(float(number))
    return f"{number:f}" if -7 < number.adjusted() < 20 else f"{number:E}"


def unpacked(stored: Array, factor: object, offset: object) -> Array:
    """The true values of a packed array. 3 x 0.1 gives 0.3, not 0.30000000000000004."""
    scale, shift = Fraction(str(factor)), Fraction(str(offset))
    if scale == 1 and not shift:
        return stored
    over = scale.denominator * shift.denominator
    times, plus = int(scale * over), int(shift * over)
    if stored.dtype.kind in "iu":
        largest = max(-int(stored.min(initial=0)), int(stored.max(initial=1)))
        reach = largest * abs(times) + abs(plus)
        if over == 1 or max(reach, over) < 2**53:
            whole = stored.astype(np.int64 if reach < 2**63 else object) * times + plus
            return np.asarray(whole if over == 1 else whole / over)
    return np.asarray(stored.astype(np.float64) * float(scale) + float(shift))
