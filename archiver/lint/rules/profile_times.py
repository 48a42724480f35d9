"""Rules from a profile's [[clocks]], [[sols]] and [[phases]]: whether a label's times agree."""

import math
import re
from collections.abc import Iterator

from archiver.lint.findings import Harm, Problem, Severity
from archiver.lint.label_times import COUNTS, TIMES, clock_count, time_span, time_text
from archiver.lint.named_products import PROFILE_REFERENCE, NamedProduct, verdict
from archiver.lint.registry import declare, derives
from archiver.lint.subjects import Context, Verdict
from archiver.odl import Block
from archiver.profiles.requirements import ClockRequirement, SolRequirement
from archiver.wording import shown

_CLOCK_ORDER = declare(
    "clock-order",
    Severity.ERROR,
    PROFILE_REFERENCE,
    "SPACECRAFT_CLOCK_STOP_COUNT is less than SPACECRAFT_CLOCK_START_COUNT.",
    harm=Harm.WRONG_VALUES,
)
_CLOCK_TIME = declare(
    "clock-time-mismatch",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """START_TIME or STOP_TIME is not the time of its clock count, by the profile's model of the
    clock and within that model's tolerance. The model finds mistakes; only SPICE converts.""",
    harm=Harm.WRONG_VALUES,
)
_CREATION_TIME = declare(
    "created-before-data",
    Severity.WARNING,
    PROFILE_REFERENCE,
    "PRODUCT_CREATION_TIME is before START_TIME. It is checked if the profile describes a clock.",
    harm=Harm.FORMALITY,
)
_SOL = declare(
    "sol-mismatch",
    Severity.ERROR,
    PROFILE_REFERENCE,
    """PLANET_DAY_NUMBER or the local mean solar time is not that of START_TIME. Where that is
    not known, the two are compared with each other.""",
    harm=Harm.WRONG_VALUES,
)
_PHASE = declare(
    "mission-phase",
    Severity.ERROR,
    PROFILE_REFERENCE,
    "START_TIME is outside the dates of the mission phase that MISSION_PHASE_NAME names.",
    harm=Harm.FORMALITY,
)

_SOLAR_TIME = re.compile(
    r"(?:SOL[- ]([0-9]{1,9})[M ]+)?([01][0-9]|2[0-3]):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)"
)
# Seconds by which two lengths of one span may differ: a time may be given to the whole second.
_ROUNDING = 5


@derives
def time_requirements(named: NamedProduct, context: Context) -> Iterator[Verdict]:
    """Yield the ways in which a label's counts, UTC, sol, solar time and phase disagree."""
    requirements, root = context.profile.requirements, named.product.root
    for clock in requirements.clocks[:1]:
        first, last = (clock_count(root, keyword) for keyword in COUNTS)
        if first is not None and last is not None and last < first:
            message = f"{COUNTS[1]} is less than {COUNTS[0]}, which is {root.text(COUNTS[0])}"
            problem = Problem(root.where(COUNTS[1]), message, "Correct or swap them.")
            yield verdict(_CLOCK_ORDER, clock, problem)
        elif own := [each for each in requirements.clocks if each.applies_to(named.name)]:
            yield from (verdict(_CLOCK_TIME, own[-1], p) for p in _clock_problems(root, own[-1]))
        made, start = time_span(root, "PRODUCT_CREATION_TIME"), time_span(root, TIMES[0])
        if made and start and made[1] < start[0]:
            message = f"PRODUCT_CREATION_TIME is before START_TIME, which is {root.text(TIMES[0])}"
            problem = Problem(root.where("PRODUCT_CREATION_TIME"), message, "Correct one of them.")
            yield Verdict(_CREATION_TIME, problem)
    for sols in requirements.sols:
        if sols.applies_to(named.name):
            yield from (verdict(_SOL, sols, problem) for problem in _sol_problems(root, sols))
    stated, start = (root.text("MISSION_PHASE_NAME") or "").upper(), time_span(root, TIMES[0])
    for phase in requirements.phases if start else ():
        assert start
        is_inside = phase.start <= start[1] and start[0] <= phase.stop
        if phase.name == stated and phase.applies_to(named.name) and not is_inside:
            side, edge = ("began", phase.start) if start[1] < phase.start else ("ended", phase.stop)
            message = f"MISSION_PHASE_NAME is {stated}, but START_TIME is {root.text(TIMES[0])}"
            hint = f"That phase {side} about {time_text(edge)[:10]}."
            yield verdict(_PHASE, phase, Problem(root.where("MISSION_PHASE_NAME"), message, hint))


def _clock_problems(root: Block, clock: ClockRequirement) -> Iterator[Problem]:
    """Yield at most one problem: a wrong epoch would otherwise be reported at both ends."""
    excesses = []
    for sign, time_key, count_key in zip((-1, 1), TIMES, COUNTS, strict=True):
        span, count = time_span(root, time_key), clock_count(root, count_key)
        if span is None or count is None:
            continue
        expected = clock.seconds_at(count)
        # How far the time lies outside the span of the counts; negative if it lies inside.
        excess = sign * (min(max(expected, span[0]), span[1]) - expected)
        side = "times" if excess > 0 else "counts"
        if abs(excess) > clock.tolerance + (clock.slack if clock.wider == side else 0):
            message = (
                f"{time_key} is {root.text(time_key)}, but {count_key} is {root.text(count_key)}"
            )
            hint = f"That count is at about {time_text(expected)}."
            yield Problem(root.where(time_key), message, hint)
            return
        excesses += [excess] if span[1] - span[0] <= 1 else []
    longer = "times" if sum(excesses) > 0 else "counts"
    if len(excesses) == 2 and longer != clock.wider and abs(sum(excesses)) > _ROUNDING:
        message = f"the label's {longer} span {abs(sum(excesses)):,.0f} s more than its"
        message += " counts" if longer == "times" else " times"
        yield Problem(root.where(TIMES[1]), message, "Correct the time or count that is wrong.")


def _sol_problems(root: Block, sols: SolRequirement) -> Iterator[Problem]:
    span, day = time_span(root, TIMES[0]), root.integer("PLANET_DAY_NUMBER")
    margins = (-sols.tolerance, sols.tolerance)
    first, last = (
        (sols.sol_at(edge + margin) for edge, margin in zip(span, margins, strict=True))
        if span
        else (-math.inf, math.inf)
    )
    start = f"START_TIME is {root.text(TIMES[0])}"
    hint = f"That is {_solar_text(sols.sol_at(span[0]))}." if span else "Correct one of them."
    if day is not None and not first - 1 < day <= last:
        yield Problem(
            root.where("PLANET_DAY_NUMBER"), f"PLANET_DAY_NUMBER is {day}, but {start}", hint
        )
    for keyword in sols.keywords:
        text = root.text(keyword) or ""
        if not (found := _SOLAR_TIME.fullmatch(text.upper())):
            continue
        fraction = (int(found[2]) * 3600 + int(found[3]) * 60 + float(found[4])) / 86400
        subject = f"{keyword} is {shown(text)}"
        if span:
            sol = int(found[1]) if found[1] else math.ceil(first - fraction)
            if not first <= sol + fraction <= last:
                yield Problem(root.where(keyword), f"{subject}, but {start}", hint)
        elif found[1] and day is not None and int(found[1]) != day:
            yield Problem(root.where(keyword), f"{subject}, but PLANET_DAY_NUMBER is {day}", hint)


def _solar_text(sol: float) -> str:
    hour, minute = divmod(int(sol % 1 * 1440), 60)
    return f"about {hour:02}:{minute:02} on sol {math.floor(sol)}"
