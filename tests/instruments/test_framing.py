"""A stream that is cut, shifted or noisy never gives a value that the meter did not send."""

import random
from functools import reduce
from itertools import pairwise
from operator import xor

import pytest

from fieldkit.instruments.driver import MeterOptions
from fieldkit.instruments.links.base import MeterFault
from fieldkit.instruments.protocols import eevblog
from fieldkit.instruments.simulators import DEVICES
from fieldkit.instruments.simulators.devices import Signal
from tests.instruments.rig import fed, offline, on_bench

PROTOCOLS = ["uni-t-abcd", "owon-ble", "zotek-ble", "brymen-bm25x", "brymen-bm86x", "eevblog-121gw"]
POWERS = {"dc-voltage": (-2, 2), "ac-current": (-4, 0), "resistance": (1, 6), "frequency": (1, 5)}
POWERS |= {"capacitance": (-8, -4)}
protocols = pytest.mark.parametrize("protocol", PROTOCOLS)


def frame_for(protocol, value, quantity):
    device = DEVICES[protocol](MeterOptions())
    device.signal, device.dial = Signal(value, quantity), quantity
    return device.hear(getattr(offline(protocol), "request", b"")) or device.unasked()


def conversions(protocol, dice, count):
    """Frames of values in runs, as from a meter whose dial is turned now and then."""
    frames = []
    while len(frames) < count:
        quantity = dice.choice(sorted(POWERS))
        value = 10 ** dice.uniform(*POWERS[quantity])
        value *= dice.choice([1, -1]) if quantity == "dc-voltage" else 1
        for _repeat in range(dice.randint(1, 3)):
            value *= dice.choice([1, 1.003])
            frames.append(frame_for(protocol, value, quantity))
            (reading,) = fed(offline(protocol), frames[-1])
            assert (reading.value, reading.quantity) == (pytest.approx(value, rel=0.002), quantity)
    return frames


def taken(protocol, data, size=None):
    return [each.raw for each in fed(offline(protocol), data, size)]


@protocols
def test_a_stream_may_start_and_be_split_at_any_byte(protocol):
    frames = conversions(protocol, random.Random(1), 6)
    for cut in range(1, len(frames[0])):
        assert taken(protocol, b"".join(frames)[cut:], cut) == frames[1:]


@protocols
def test_a_frame_that_lost_either_end_gives_no_other_value(protocol):
    def meanings(data):
        return [each.as_data() for each in fed(offline(protocol), data)]

    for one, other in pairwise(conversions(protocol, random.Random(2), 20)):
        sent = meanings(one + other)
        for cut in range(1, len(one)):
            for damaged in (one[:cut] + other, one + other[cut:]):
                got = meanings(damaged + other)
                assert all(each in sent for each in got), damaged.hex()
                assert got[-1] == sent[-1]


@protocols
def test_noise_between_frames_costs_none_of_them(protocol):
    dice = random.Random(3)
    frames = conversions(protocol, dice, 150)
    data = b"".join(dice.randbytes(dice.randrange(8)) + frame for frame in frames)
    assert taken(protocol, data, 7) == frames


@pytest.mark.parametrize("protocol", ["uni-t-abcd", "eevblog-121gw"])
def test_a_checksum_catches_every_flipped_bit(protocol):
    frame = frame_for(protocol, 4.98, "dc-voltage")
    for bit in range(8 * len(frame)):
        spoilt = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert taken(protocol, spoilt + frame) == [frame]


@pytest.mark.parametrize("protocol", ["owon-ble", "eevblog-121gw"])
def test_a_count_that_looks_like_the_start_of_a_frame_does_not_shift_a_steady_stream(protocol):
    for count in [high << 8 | low for high in range(9, 85, 5) for low in (0xF0, 0xF1, 0xF2)]:
        frame = frame_for(protocol, count / 10, "resistance")
        for cut in range(1, len(frame)):
            assert taken(protocol, (frame * 3)[cut:]) == [frame] * 2


def test_a_121gw_frame_is_not_read_from_its_middle_though_the_checksum_fits():
    frame = bytes.fromhex("f2 00000000 01 00 10f2 00000000 0100 004000 50")
    turned = frame[8:] + frame[:8]
    assert (eevblog.decode(frame).value, eevblog.decode(turned)) == (0.4338, None)


def test_a_121gw_frame_that_was_cut_short_is_not_read_though_the_checksum_fits():
    whole = frame_for("eevblog-121gw", 4.98, "dc-voltage")
    for cut in (12, 15, 16):
        joined = bytearray((whole[:cut] + whole)[:19])
        joined[8] ^= reduce(xor, joined)
        assert eevblog.decode(bytes(joined)) is None


def test_an_owon_frame_in_a_rare_mode_does_not_count_right_after_noise():
    peak = bytes.fromhex("23f004027413")
    assert taken("owon-ble", b"\xff" + peak * 3) == [peak] * 2


def test_an_owon_frame_counts_when_the_link_ends_right_after_it():
    driver = on_bench("owon-ble")
    pieces = [frame_for("owon-ble", 4.98, "dc-voltage")]

    def read():
        if not pieces:
            raise MeterFault("unplugged", "bench")
        return pieces.pop()

    driver.port.read = read
    assert [each.value for each in driver.read()] == [4.98]
    with pytest.raises(MeterFault, match="unplugged"):
        driver.read()
