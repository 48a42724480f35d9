"""Memory and time as the work grows tenfold, and the time to refuse an oversized label."""

import shutil

from benchmarks import oversized, samples
from benchmarks.measure import ARCHIVER, best, run, watch

HEADING = (
    "| Work | Time | Largest process | All processes | Against a tenth of the work |\n"
    "|---|--:|--:|--:|--:|"
)
_CSV_ROW_BYTES = 44


def _tenfold(work, folder, size, command):
    usages = []
    for amount in (size // 10, size):
        (place := folder / str(amount)).mkdir()
        usages.append(watch(ARCHIVER, *command(place, amount)))
        shutil.rmtree(place)
    small, (seconds, largest, total) = usages
    growth = seconds / small.seconds
    return f"| {work} | {seconds:.3g} s | {largest:.0f} MB | {total:.0f} MB | {growth:.1f}× |"  # noqa: RUF001


def _checking(make):
    return lambda place, amount: ("check", make(place, amount), "--strict")


def large_tables(folder):
    size = 5 * 10**9
    yield _tenfold("Check a 5 GB ASCII table", folder, size, _checking(samples.ascii_table))
    yield _tenfold("Check a 5 GB binary table", folder, size, _checking(samples.binary_table))

    def building(place, amount):
        return "build", samples.release(place, 1, amount // _CSV_ROW_BYTES), "-o", place / "out"

    yield _tenfold("Build a table from 5 GB of CSV", folder, size, building)


def many_checked(folder):
    yield _tenfold("Check 200,000 products", folder, 200_000, _checking(samples.volume))


def many_built(folder):
    def building(place, amount):
        return "build", samples.release(place, amount, 20), "-o", place / "out"

    yield _tenfold("Build 200,000 products", folder, 200_000, building)


def limits(folder):
    times = {}
    for case in oversized.CASES:
        (place := folder / case).mkdir()
        command = ARCHIVER, "check", oversized.write(case, place)[0], "--strict"
        times[case] = best(lambda command=command: run(*command, status=1), 1)
    slowest = max(times, key=times.get)
    yield f"| Slowest of {len(times)} oversized labels ({slowest}) | {times[slowest]:.2g} s | | | |"


ROWS = [large_tables, many_checked, many_built, limits]
