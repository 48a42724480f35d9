"""Rules that compare VOLDESC.CAT, the catalog files and the products with each other."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from archiver.layout.folders import top_folder
from archiver.lint.delivery import Volume
from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.inspection import LabelSummary
from archiver.lint.registry import STANDARD, derives, rule
from archiver.lint.rules.volume import CHAPTER_19
from archiver.odl import PLACEHOLDERS, Block, Moment, Statement, decode
from archiver.odl.equality import identifier
from archiver.odl.values import members
from archiver.wording import counted, did_you_mean, listed, shown

_APPENDIX_B = f"{STANDARD}, Appendix B"
_CITATION = re.compile(r"\[([A-Z][A-Z&'\-]{2,24}+(?:19|20)[0-9]{2}[A-Z]?)\]")
_KEYS_SUGGESTED_FROM = 2000


@dataclass
class Catalogs:
    """The catalog objects of a volume by class. `is_whole` says that all could be read."""

    volume: Volume
    description: Block | None = None
    objects: dict[str, list[Block]] = field(default_factory=dict)
    is_whole: bool = True

    def of(self, kind: str) -> list[Block]:
        return self.objects.get(kind, [])

    def values(self, kind: str, key: str) -> set[str]:
        return {value for block in self.of(kind) for value in _values_in(block, key)}


def _statements_in(block: Block, key: str) -> list[Statement]:
    found = (inner.keywords.get(key) for inner in block.walk())
    return [statement for statement in found if statement and not statement.faulty]


def _texts(raw: str) -> set[str]:
    texts = {" ".join(str(member).upper().split()) for member in members(decode(raw))}
    return texts - PLACEHOLDERS - {""}


def _values_in(block: Block, key: str) -> set[str]:
    return {text for statement in _statements_in(block, key) for text in _texts(statement.raw)}


@derives
def read_catalogs(volume: Volume) -> Iterator[Catalogs]:
    catalogs, voldesc = Catalogs(volume), volume.spelt("VOLDESC.CAT")
    summary = volume.labels.get(voldesc or "")
    paths = [p for p in volume.labels if top_folder(p) == "CATALOG" and p.upper().endswith(".CAT")]
    if voldesc and summary:
        paths = [voldesc, *paths, *(path for path in summary.mentions if path in volume.labels)]
    catalogs.is_whole = bool(summary) and not (summary and summary.lost)
    for path in dict.fromkeys(paths):
        label = volume.label(path)
        catalogs.is_whole &= not any(block.damaged for block in label.walk())
        inline = [inner for b in label.walk() if b.name == "CATALOG" for inner in b.blocks]
        for block in (*label.blocks, *inline):
            catalogs.objects.setdefault(block.name, []).append(block)
    catalogs.description = next(iter(catalogs.of("VOLUME")), None)
    yield catalogs


@rule("volume-description", Severity.ERROR, reference=CHAPTER_19, harm=Harm.FORMALITY)
def volume_description(catalogs: Catalogs) -> Iterator[Problem]:
    """VOLDESC.CAT holds no VOLUME object."""
    volume = catalogs.volume
    path = volume.spelt("VOLDESC.CAT")
    if path in volume.labels and catalogs.description is None and not volume.label(path).faults:
        yield Problem(volume.place(path), "the file has no VOLUME object", "Add OBJECT = VOLUME.")


@rule("catalog-missing", Severity.WARNING, reference=_APPENDIX_B)
def catalog_missing(catalogs: Catalogs) -> Iterator[Problem]:
    """An identifier in VOLDESC.CAT or a catalog file has no catalog object that defines it: a data
    set, a host, an instrument or a mission.
    """
    links = [
        ("VOLUME", "DATA_SET_ID", "DATA_SET"),
        ("DATA_SET", "INSTRUMENT_HOST_ID", "INSTRUMENT_HOST"),
        ("DATA_SET", "INSTRUMENT_ID", "INSTRUMENT"),
        ("DATA_SET", "MISSION_NAME", "MISSION"),
        ("INSTRUMENT", "INSTRUMENT_HOST_ID", "INSTRUMENT_HOST"),
    ]
    reported: set[tuple[str, str]] = set()
    for user, key, definer in links if catalogs.is_whole else ():
        defined = catalogs.values(definer, key)
        for statement in (s for block in catalogs.of(user) for s in _statements_in(block, key)):
            unknown = sorted(v for v in _texts(statement.raw) - defined if (key, v) not in reported)
            reported.update((key, value) for value in unknown)
            if unknown:
                message = f"no {definer} object has the {key} {listed(map(shown, unknown), 4)}"
                hint = f"The catalogs have {listed(sorted(defined), 4)}." if defined else "Add one."
                yield Problem(statement.where(), message, hint)


@rule("catalog-mismatch", Severity.WARNING, reference=_APPENDIX_B)
def catalog_mismatch(catalogs: Catalogs) -> Iterator[Problem]:
    """VOLDESC.CAT does not list a data set that has a catalog file, or a MISSION object does not
    list the host of an instrument.
    """
    links = [("DATA_SET", "DATA_SET_ID", "VOLUME"), ("INSTRUMENT", "INSTRUMENT_HOST_ID", "MISSION")]
    for kind, key, lister in links:
        known = catalogs.values(lister, key)
        # If it lists undefined data sets instead, catalog-missing has reported that.
        definer = "DATA_SET" if kind == "DATA_SET" else "INSTRUMENT_HOST"
        defined = catalogs.values(definer, key)
        if not known or (lister == "VOLUME" and known - defined):
            continue
        for block in catalogs.of(kind):
            own = _texts(block.keywords[key].raw) & defined if key in block.keywords else set()
            if own - known:
                message = f"the {lister} object does not list {key} {listed(sorted(own - known))}"
                yield Problem(block.where(key), message, f"It lists {listed(sorted(known), 4)}.")


@dataclass
class _Disagreement:
    expected: str
    labels: list[str] = field(default_factory=list)


@rule("product-catalog-mismatch", Severity.WARNING, reference=_APPENDIX_B)
def product_catalog_mismatch(catalogs: Catalogs) -> Iterator[Problem]:
    """A product's data set, host, instrument or target is not one that the catalog files list.

    The DATA_SET_ID of browse products is held to them too.
    """
    labels = catalogs.volume.labels
    yield from _uncatalogued(catalogs, catalogs.volume.products, _CATALOGUED, "product")
    browse = {path: label for path, label in labels.items() if top_folder(path) == "BROWSE"}
    browse = {
        path: label for path, label in browse.items() if label.claims or "IMAGE" in label.kinds
    }
    yield from _uncatalogued(catalogs, browse, ["DATA_SET_ID"], "browse product")


def _uncatalogued(
    catalogs: Catalogs, labels: dict[str, LabelSummary], keys: Collection[str], noun: str
) -> Iterator[Problem]:
    found: dict[tuple[str, str], _Disagreement] = {}
    data_sets = {_own_id(block): block for block in catalogs.of("DATA_SET")}
    allowed: dict[tuple[str, str], set[str]] = {}
    verdicts: dict[tuple[str, str, str], set[str]] = {}
    for path, label in labels.items():
        data_set = label.values[0].get("DATA_SET_ID", "")
        for key, raw in label.values[0].items():
            if key not in keys:
                continue
            if (data_set, key, raw) not in verdicts:
                known = _allowed(catalogs, [data_sets.get(text) for text in _texts(data_set)], key)
                allowed[data_set, key] = known
                verdicts[data_set, key, raw] = _texts(raw) - known if known else set()
            for value in verdicts[data_set, key, raw]:
                expected = listed(sorted(allowed[data_set, key]), 4)
                found.setdefault((key, value), _Disagreement(expected)).labels.append(path)
    by_key: dict[str, list[tuple[str, _Disagreement]]] = {}
    for (key, value), disagreement in sorted(found.items()):
        by_key.setdefault(key, []).append((value, disagreement))
    for key, cases in by_key.items():
        paths, first = [path for _, case in cases for path in case.labels], cases[0][1]
        values = listed((shown(value) for value, _ in cases), 3)
        message = f"the catalogs do not have {key} {values}, given by {counted(len(paths), noun)}"
        where = catalogs.volume.place(paths[0], key)
        yield Problem(
            where,
            message,
            f"They have {first.expected}.",
            occurrences=len(paths),
            files=catalogs.volume.absolute_paths(set(paths)),
        )


_CATALOGUED = {
    "DATA_SET_ID": "VOLUME",
    "INSTRUMENT_HOST_ID": "DATA_SET",
    "INSTRUMENT_ID": "DATA_SET",
    "TARGET_NAME": "DATA_SET",
    "MISSION_NAME": "DATA_SET",
    "INSTRUMENT_HOST_NAME": "INSTRUMENT_HOST",
    "INSTRUMENT_NAME": "INSTRUMENT",
}


def _own_id(data_set: Block) -> str:
    return (data_set.text("DATA_SET_ID") or "").upper()


def _allowed(catalogs: Catalogs, data_sets: list[Block | None], key: str) -> set[str]:
    """The values that a product may give; none if the catalogs do not say."""
    if _CATALOGUED[key] == "DATA_SET":
        return {value for block in data_sets if block for value in _values_in(block, key)}
    if key == "DATA_SET_ID":
        # Where VOLDESC.CAT and the catalog disagree, that is reported; either will do here.
        return catalogs.values("VOLUME", key) | catalogs.values("DATA_SET", key)
    return catalogs.values(_CATALOGUED[key], key) if catalogs.is_whole else set()


def _span(raw: str | None) -> tuple[float, float] | None:
    moment = Moment.of(raw.strip('"')) if raw else None
    return moment.span() if moment else None


@rule("data-set-time-span", Severity.WARNING, reference=_APPENDIX_B)
def data_set_time_span(catalogs: Catalogs) -> Iterator[Problem]:
    """Products start before their data set's START_TIME, or stop after its STOP_TIME."""
    by_spelling: dict[str, dict[str, dict[str, str]]] = {}
    for path, label in catalogs.volume.products.items():
        by_spelling.setdefault(label.values[0].get("DATA_SET_ID", ""), {})[path] = label.values[0]
    for data_set in catalogs.of("DATA_SET"):
        products: dict[str, dict[str, str]] = {}
        for spelling, members_of in by_spelling.items():
            products |= members_of if identifier(spelling) == _own_id(data_set) else {}
        for key, side in (("START_TIME", "before"), ("STOP_TIME", "after")):
            for bound in _statements_in(data_set, key)[:1]:
                outside = [
                    p for p, values in products.items() if _is_beyond(values, key, bound.raw)
                ]
                if outside:
                    first = outside[0]
                    message = (
                        f"{counted(len(outside), 'product')} {'lie' if outside[1:] else 'lies'} "
                        f"{side} this {key}, as {first} does at {identifier(products[first][key])}"
                    )
                    hint = "Widen the data set's span, or correct the products."
                    yield Problem(
                        bound.where(),
                        message,
                        hint,
                        occurrences=len(outside),
                        files=catalogs.volume.absolute_paths(outside),
                    )


def _is_beyond(values: dict[str, str], key: str, bound: str) -> bool:
    raw = values.get(key)
    if raw is None:
        return False
    # Times that are spelt alike sort as text, which spares most products the calendar.
    alike = raw[4:5] == bound[4:5] == "-" and (raw[7:8] == "-") == (bound[7:8] == "-")
    if alike and (raw >= bound if key == "START_TIME" else raw[: len(bound)] <= bound):
        return False
    own, limit = _span(raw), _span(bound)
    if not own or not limit:
        return False
    return own[1] <= limit[0] if key == "START_TIME" else own[0] >= limit[1]


@rule("undefined-reference", Severity.ERROR, reference=_APPENDIX_B, harm=Harm.FORMALITY)
def undefined_reference(catalogs: Catalogs) -> Iterator[Problem]:
    """A catalog object's REFERENCE_KEY_ID has no REFERENCE object in the volume. For a [KEY] that
    is only cited in a description this is a warning.
    """
    if not catalogs.is_whole and not catalogs.of("REFERENCE"):
        return
    known = catalogs.values("REFERENCE", "REFERENCE_KEY_ID")
    damaged = any(block.damaged for block in catalogs.of("REFERENCE"))
    users = [b for kind, blocks in catalogs.objects.items() if kind != "REFERENCE" for b in blocks]
    for block in () if damaged else users:
        statements = _statements_in(block, "REFERENCE_KEY_ID")
        keyed = {key: s for s in reversed(statements) for key in _texts(s.raw) - known}
        if keyed:
            key, statement = min(keyed.items(), key=lambda entry: (entry[1].start, entry[0]))
            message = f"no REFERENCE object defines {listed(map(shown, sorted(keyed)), 4)}"
            guess = did_you_mean(key[:40], sorted(known)[:_KEYS_SUGGESTED_FROM], 0.9)
            hint = guess or "Add it to the reference catalog."
            severity = None if catalogs.is_whole else Severity.WARNING
            yield Problem(statement.where(), message, hint, severity, occurrences=len(keyed))
        end = block.closer.start if block.closer else block.opener.end
        cited = _CITATION.finditer(block.source.text, block.opener.start, end)
        if matches := [match for match in cited if match[1] not in known and match[1] not in keyed]:
            keys = list(dict.fromkeys(match[1] for match in matches))
            message = f"the text cites {listed(keys, 4)}, which no REFERENCE object defines"
            where, hint = (
                block.source.place(*matches[0].span(1)),
                "Add it to the reference catalog.",
            )
            yield Problem(where, message, hint, Severity.WARNING, occurrences=len(keys))
