"""Corrupt and misnumbered frames, on either side of each rule's limit."""

import pytest

from archiver.instruments.viking.decoding import decode
from tests.instruments.viking.rebuild import rebuild
from tests.instruments.viking.volumes import changed
from volumes.viking.simulate import lander2_scan, packet, words

FLAT = [400] * 256


def stepping(steps, size):
    return [200 + size * (min(index, steps) % 2) for index in range(256)]


def filled(count):
    return [450] * (256 - count) + [511] * count


@pytest.mark.parametrize(
    ("frame", "values", "bit_count", "is_valid"),
    [
        (14, FLAT, 2641, True),
        (14, FLAT, 2640, False),
        (14, FLAT, 0, False),
        (15, FLAT, 2356, True),
        (15, FLAT, 2355, False),
        (3, stepping(19, 101), 2641, True),
        (3, stepping(20, 101), 2641, False),
        (3, stepping(255, 100), 2641, True),
        (3, filled(49), 2641, True),
        (3, filled(50), 2641, False),
        (3, filled(50)[::-1], 2641, True),
    ],
)
def test_a_corrupt_frame_is_in_the_packets_only(frame, values, bit_count, is_valid):
    data = packet(1, 1, FLAT) + packet(1, frame, values, bit_count)
    decoded = decode(data)
    samples = decoded.tables["SAMPLES"]
    assert samples["FRAME_MASK"].tolist() == [1 << 14 | is_valid << (15 - frame)]
    expected = [511 - value if is_valid else -1 for value in values]
    assert samples["SAMPLES"].reshape(15, 256)[frame - 1].tolist() == expected
    assert any(f"283/{frame}" in gap for gap in decoded.gaps) != is_valid
    assert rebuild(decoded.tables) == data


def test_a_file_without_bit_counts_is_not_judged_by_them():
    assert decode(packet(1, 15, FLAT, 0)).tables["SAMPLES"]["FRAME_MASK"].tolist() == [1]


def test_a_sound_copy_replaces_a_corrupt_one():
    samples = decode(packet(1, 15, filled(60)) + packet(1, 15, FLAT)).tables["SAMPLES"]
    assert (samples["FRAME_MASK"][0], samples["CONFLICT_MASK"][0]) == (1, 0)
    assert samples["SAMPLES"][0, -1] == 111


@pytest.mark.parametrize(
    ("sent", "placed"),
    [
        ([(1, 1), (2, 2), (1, 3), (4, 4)], [1, 2, 3, 4, None]),
        ([(1, 1), (5, 2), (3, 3), (4, 4), (5, 5)], [1, 2, 3, 4, 5]),
        ([(1, 1), (2, 2), (1, 1), (4, 4)], [1, 2, None, 4, None]),
        ([(1, 1), (5, 5), (3, 3)], [1, None, 3, None, 5]),
        ([(1, 1), (2, 2), (1, 9), (4, 4), (3, 3)], [1, 2, 3, 4, None]),
        ([(1, 1), (2, 2), (1, 9), (5, 5)], [1, 2, None, None, 5]),
    ],
    ids=["late", "early", "a repeat", "uncontested", "place taken", "two places"],
)
def test_a_frame_is_renumbered_only_if_its_place_leaves_no_doubt(sent, placed):
    decoded = decode(b"".join(packet(1, frame, [511 - value] * 256) for frame, value in sent))
    found = decoded.tables["SAMPLES"]["SAMPLES"][0, : 5 * 256 : 256]
    assert found.tolist() == [value or -1 for value in placed]
    assert decoded.tables["PACKETS"]["FRAME_NUMBER"].tolist() == [frame for frame, _ in sent]


def test_neighbours_of_another_scan_do_not_renumber_a_frame():
    sent = [(1, 1, 5), (2, 2, 5), (1, 1, 6), (2, 4, 5)]
    decoded = decode(b"".join(packet(scan, frame, [value] * 256) for scan, frame, value in sent))
    samples = decoded.tables["SAMPLES"]
    assert (samples["FRAME_MASK"][0], samples["CONFLICT_MASK"][0]) == (1 << 14, 1 << 14)


@pytest.mark.parametrize("values", [stepping(40, 200), [0] * 256])
def test_lander_2_keeps_its_own_mask_with_a_warning(values):
    decoded = decode(changed(lander2_scan(1), 122, words(*values)))
    assert decoded.tables["SAMPLES"]["FRAME_MASK"].tolist() == [0x7FFF]
    (warning,) = decoded.anomalies
    assert warning.startswith("1 frame may be corrupt") and "283/15" in warning
