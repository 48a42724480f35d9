"""Assembles lander 1's packets into scans: the SCANS and SAMPLES tables."""

import numpy as np

from archiver.instruments.viking.corrupt_frames import ends_in_fill, has_too_few_bits, is_garbled
from archiver.instruments.viking.records import (
    FRAME_BITS,
    FRAME_SAMPLES,
    FRAMES,
    FULL_SCALE,
    MISSING,
    Array,
    Columns,
    DecodedFile,
    absent_numbers,
    frames_named,
)
from archiver.wording import counted

_ENGINEERING_VALUES = 19
_SCAN_COLUMNS = ("MISSION_SCAN_NUMBER", "PACKET_NUMBER", "DAY_OF_YEAR", "MILLISECOND_OF_DAY")


class ScanAssembler:
    """Decides which packet supplies each frame of each scan.

    `packets` is the PACKETS table. `bit_counts` and `offsets` have a value for each of its rows.
    """

    def __init__(self, packets: Columns, bit_counts: Array, offsets: Array) -> None:
        self._packets, self._offsets = packets, offsets
        self._scan = packets["MISSION_SCAN_NUMBER"]
        self._values = packets["PACKED_VALUES"][:, :FRAME_SAMPLES]
        self._samples = FULL_SCALE - self._values
        self._sent_frame = sent = packets["FRAME_NUMBER"].astype(int)
        is_of_samples = (sent >= 1) & (sent <= FRAMES)
        self._is_whole = is_of_samples & (self._values[:, -1] != MISSING)
        self._is_short = is_of_samples & ~self._is_whole
        self._frame = self._corrected_frame_numbers()
        self._is_corrupt = self._is_whole & (
            has_too_few_bits(bit_counts, self._frame)
            | is_garbled(self._samples)
            | ends_in_fill(self._samples)
        )
        self._engineering, self._engineering_conflicts = self._first_copies(
            sent == 0, _ENGINEERING_VALUES
        )
        self._sound, self._conflicts = self._first_copies(
            self._is_whole & ~self._is_corrupt, FRAME_SAMPLES
        )

    def scans(self) -> Columns:
        """The engineering values of each scan that has a frame 0."""
        values = self._values[self._engineering].astype(np.uint16)
        # Two sets alternate, last first. Apart and reversed, they equal those of the reduced file.
        return {name: self._packets[name][self._engineering] for name in _SCAN_COLUMNS} | {
            "UNKNOWN_STATUS": values[:, :3],
            "UNKNOWN_SERIES": values[:, 18:3:-2],
            "UNKNOWN_LEVELS": values[:, 17:2:-2],
        }

    def samples(self) -> Columns:
        """The samples of each scan that has a whole frame. Only sound frames are valid."""
        numbers = np.unique(self._scan[self._is_whole])

        def places(rows: Array) -> tuple[Array, Array]:
            return np.searchsorted(numbers, self._scan[rows]), self._frame[rows] - 1

        def mask(rows: Array) -> Array:
            is_set = np.zeros((len(numbers), FRAMES), bool)
            is_set[places(rows)] = True
            return np.asarray(is_set @ FRAME_BITS, np.uint16)

        samples = np.full((len(numbers), FRAMES, FRAME_SAMPLES), MISSING, np.int16)
        samples[places(self._sound)] = self._samples[self._sound]
        return {
            "MISSION_SCAN_NUMBER": numbers,
            "FRAME_MASK": mask(self._sound),
            "CONFLICT_MASK": mask(self._conflicts),
            "SAMPLES": samples.reshape(len(numbers), FRAMES * FRAME_SAMPLES),
        }

    def report(self, decoded: DecodedFile) -> None:
        """Note the scans without samples, and the packets that were left out or moved."""
        if self._is_whole.any():
            absent = absent_numbers(self._scan[self._is_whole])
            decoded.note_gap(absent, "without samples", "mission scan")
        conflicts = np.union1d(self._conflicts, self._engineering_conflicts)
        for notes, rows, state in (
            (decoded.gaps, np.flatnonzero(self._is_short), "too short for a frame"),
            (
                decoded.anomalies,
                np.flatnonzero(self._frame > FRAMES),
                "with a frame number above 15",
            ),
            (decoded.anomalies, conflicts, "at odds with an earlier copy"),
        ):
            if len(rows):
                notes.append(
                    f"{counted(len(rows), 'packet')} {state}, kept in the PACKETS table only "
                    f"(first: {self._place(rows[0])})"
                )
        if self._is_corrupt.any():
            names = frames_named(self._scan[self._is_corrupt], self._frame[self._is_corrupt])
            count = counted(int(self._is_corrupt.sum()), "corrupt frame")
            decoded.gaps.append(f"{count}, kept in the PACKETS table only {names}")
        for row in np.flatnonzero(self._frame != self._sent_frame).tolist():
            decoded.anomalies.append(
                f"a packet is misnumbered ({self._place(row)}): it lies where frame "
                f"{self._frame[row]} is absent, so it is taken for that frame"
            )

    def _place(self, row: int) -> str:
        frame, offset = self._sent_frame[row], self._offsets[row]
        return f"mission scan {self._scan[row]}, frame {frame}, at byte offset {offset}"

    def _corrected_frame_numbers(self) -> Array:
        """The frame numbers as sent, except where a packet's place shows that its number is wrong.

        Such a packet lies between frames n - 1 and n + 1 of a scan that lacks frame n, and another
        packet of that scan has its number but other values.
        """
        scan, sent = self._scan, self._sent_frame
        is_within_scan = (scan[:-2] == scan[1:-1]) & (scan[1:-1] == scan[2:])
        is_out_of_step = (sent[2:] == sent[:-2] + 2) & (sent[1:-1] != sent[:-2] + 1)
        corrected: Array = sent.copy()
        for row in np.flatnonzero(is_within_scan & is_out_of_step & self._is_whole[1:-1]) + 1:
            expected = sent[row - 1] + 1
            others = np.flatnonzero((scan == scan[row]) & self._is_whole)
            others = others[others != row]
            copies = self._values[others[sent[others] == sent[row]]]
            is_contested = len(copies) and (copies != self._values[row]).any(axis=1).all()
            if is_contested and expected <= FRAMES and expected not in corrected[others]:
                corrected[row] = expected
        return corrected

    def _first_copies(self, among: Array, used_values: int) -> tuple[Array, Array]:
        """The rows of the first packet of each scan and frame, and of later ones that differ."""
        rows = np.flatnonzero(among)
        keys = self._scan[rows].astype(int) * (FRAMES + 1) + self._frame[rows]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        values = self._values[rows, :used_values]
        return rows[first], rows[(values != values[first[group]]).any(axis=1)]
