"""Recognises units as people write them, compares them, and gives the conversion between two."""

import re
from collections import Counter
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from archiver.inputs.text import transliterate

# Symbols, then names, then the value in units defined earlier. A * lets a symbol take a prefix.
_DEFINITIONS = """
    *m      | meter metre       |
    *s      | second sec        |
    *g      | gram              |
    *A      | ampere amp        |
    *K      | kelvin degk       |
    *mol    | mole              |
    *rad    | radian            |
    sr      | steradian ster    |
    DN      | dn                |
    ADU     | adu               |
    ct      | count cnt         |
    ph      | photon            |
    pix px  | pixel             |
    dB      | decibel           |
    mag     | magnitude         |
    yr      | year              |
    sol     | sol               |
    bit     | bit               |
    byte    | byte              |
    amu Da  | dalton amu        |
    min     | minute min        | 60 s
    h       | hour hr           | 3600 s
    d       | day               | 86400 s
            | micron            | um
    AA      | angstrom          | 1e-10 m
    AU au   |                   | 149597870700 m
    ft      | foot feet         | 0.3048 m
    *L *l   | liter litre       | dm3
    *Hz     | hertz             | 1/s
    cps     |                   | ct/s
    rpm     |                   | 1/min
    *N      | newton            | kg m/s2
    *Pa     | pascal            | N/m2
    *bar    | bar               | 1e5 Pa
    atm     |                   | 101325 Pa
    *Torr   | torr              | atm/760
    *J      | joule             | N m
    erg     | erg               | 1e-7 J
    *eV     | electronvolt      | 1.602176634e-19 J
    *W      | watt              | J/s
    *V      | volt              | W/A
    *Ohm *Omega | ohm           | V/A
    *T      | tesla             | V s/m2
    G       | gauss             | 1e-4 T
    *Jy     | jansky            | 1e-26 W/m2/Hz
    deg     | degree deg        | 3.14159265358979323846264338327950288 rad/180
    arcmin  | arcminute         | deg/60
    arcsec  | arcsecond         | deg/3600
    degC C  | celsius degc      | K
    degF F  | fahrenheit degf   | 5 K/9
    %       | percent           | 0.01
            | permil            | 0.001
    ppm     | ppm               | 1e-6
    ppb     | ppb               | 1e-9
    ppmv    | ppmv              |
    ppbv    | ppbv              | 0.001 ppmv
"""
_PREFIXES = {
    "f": -15,
    "p": -12,
    "n": -9,
    "u": -6,
    "m": -3,
    "c": -2,
    "d": -1,
    "h": 2,
    "k": 3,
    "M": 6,
    "G": 9,
    "T": 12,
}
_PREFIX_NAMES = {
    "pico": -12,
    "nano": -9,
    "micro": -6,
    "milli": -3,
    "centi": -2,
    "hecto": 2,
    "kilo": 3,
    "mega": 6,
    "giga": 9,
}
# Where each temperature scale has its zero, in kelvins.
_ZEROS = {"degC": Fraction("273.15"), "degF": Fraction("459.67") * 5 / 9}
_NO_UNIT = ("1", "none", "n/a", "unitless", "dimensionless")
_DEGREES = re.compile(r"\bdeg(?:rees?)?[ _]?(c|f|k)(?:elsius|ahrenheit|elvin)?\b", re.IGNORECASE)
_POWER = r"(?:(?:\^|\*\*)\(?([+-]?\d\d?)\)?|([+-]?\d\d?)(?![\d.]))?"
_FACTOR = re.compile(
    rf"\s*([*./]|per\b)?\s*(?:(\d{{1,40}}(?:\.\d{{1,40}})?(?:[eE][+-]?\d\d?)?)|([A-Za-z_%]+)"
    rf"|\(([^()]*)\)){_POWER}"
)


class _Unit(NamedTuple):
    """`size` is in base units, whose powers are `dimensions`. An unknown word is its own base."""

    size: Fraction
    dimensions: frozenset[tuple[str, int]] = frozenset()
    zero: Fraction = Fraction(0)
    is_known: bool = True


class _Vocabulary:
    def __init__(self) -> None:
        self.symbols: dict[str, _Unit] = {}
        self.names: dict[str, _Unit] = {}
        self.prefixed: set[str] = set()
        for line in _DEFINITIONS.strip().splitlines():
            starred, names, value = (part.strip() for part in line.split("|"))
            symbols = starred.replace("*", "").split()
            first = (symbols or [names])[0]
            unit = self.parse(value) if value else _Unit(Fraction(1), frozenset({(first, 1)}))
            assert unit
            unit = unit._replace(zero=_ZEROS.get(first, Fraction(0)))
            self.symbols |= dict.fromkeys(symbols, unit)
            self.names |= dict.fromkeys(names.split(), unit)
            self.prefixed.update(symbols if "*" in starred else ())

    def _word(self, word: str) -> _Unit:
        if word in self.symbols:
            return self.symbols[word]
        if word[0] in _PREFIXES and word[1:] in self.prefixed:
            return _scaled(self.symbols[word[1:]], _PREFIXES[word[0]])
        for name in (word.lower(), word.lower().removesuffix("s")):
            for prefix, power in (("", 0), *_PREFIX_NAMES.items(), ("m", -3), ("u", -6)):
                if name.startswith(prefix) and (unit := self.names.get(name[len(prefix) :])):
                    return _scaled(unit, power)
        return _Unit(Fraction(1), frozenset({(word.lower(), 1)}), is_known=False)

    def parse(self, text: str) -> _Unit | None:
        """The unit that a product of factors stands for. A slash divides by one factor."""
        size, at, powers = Fraction(1), 0, Counter[str]()
        factors: list[tuple[_Unit, int]] = []
        while at < len(text):
            if not (match := _FACTOR.match(text, at)):
                return None
            sign, number, word, group, *exponents = match.groups()
            unit = _Unit(Fraction(number)) if number else self._word(word) if word else None
            unit = unit or self.parse(group.strip())
            if not (unit and unit.size):
                return None
            power = int(exponents[0] or exponents[1] or 1) * (-1 if sign in ("/", "per") else 1)
            size *= unit.size**power
            powers.update({base: count * power for base, count in unit.dimensions})
            factors.append((unit, power))
            at = match.end()
        if not factors or (len(factors) == 1 and factors[0][1] == 1):
            return factors[0][0] if factors else None
        dimensions = frozenset(pair for pair in powers.items() if pair[1])
        return _Unit(size, dimensions, is_known=all(unit.is_known for unit, _ in factors))


def _scaled(unit: _Unit, power: int) -> _Unit:
    return unit._replace(size=unit.size * Fraction(10) ** power)


_vocabulary = lru_cache(_Vocabulary)


@lru_cache(maxsize=1 << 10)
def _parse(text: str) -> _Unit | None:
    try:
        text = transliterate(text.replace("\u00c5", "AA").replace("\u212b", "AA")).strip()
    except ValueError:
        return None
    if len(text) > 60:
        return None
    text = _DEGREES.sub(lambda match: f"deg{match[1].upper()}", text)
    text = re.sub(r"(?i)^degrees?_(north|east)$", "deg", text)
    unit = _vocabulary().parse(text)
    if unit and not unit.is_known and text.isupper():
        # PDS3 labels write units in capitals: KM/S.
        lowered = _vocabulary().parse(text.lower())
        return lowered if lowered and lowered.is_known else unit
    return unit


def is_unit(text: str) -> bool:
    """Whether every word of the text is a unit that is known here."""
    unit = _parse(text)
    return bool(unit and unit.is_known and re.search(r"[^\d\s.+\-eE/*()]", text))


def same_unit(one: str, other: str) -> bool:
    """Whether two spellings mean one unit: K and KELVIN, or m/s and m s-1."""
    plain = [text.replace(" ", "") for text in (one, other)]
    if plain[0] in (plain[1], plain[1].upper()) or plain[1] == plain[0].upper():
        return True
    if all(text.lower() in _NO_UNIT for text in plain):
        return True
    return conversion(one, other) == (Fraction(1), Fraction(0))


def conversion(old: str, new: str) -> tuple[Fraction, Fraction] | None:
    """The factor and offset that take a value from `old` to `new`, if both measure one thing."""
    given, wanted = _parse(old), _parse(new)
    if not (given and wanted and given.dimensions == wanted.dimensions):
        return None
    return given.size / wanted.size, (given.zero - wanted.zero) / wanted.size
