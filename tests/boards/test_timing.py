"""Stamps from the count of samples, on simulated links. No board is involved."""

import numpy as np
import pytest

from bci_online.boards.catalog import find_board
from bci_online.boards.timing import BoardClock, LossCounter
from bci_online.signals.clock import SampleClock

# Each board's rate, the samples that arrive together, and the packet number of sample n.
LINKS = {
    "cyton": (250, 4, lambda n: n % 256),
    "cyton-daisy": (125, 2, lambda n: 2 * n % 256),
    "ganglion": (200, 4, lambda n: 100 + n // 2 % 100),
    "muse-2": (256, 12, lambda n: (65_400 + n // 12) % 65_536),
    "unicorn": (250, 8, lambda n: n + 1),
    "freeeeg32": (512, 8, lambda n: 0 * n),
}


def received(name, lost=(), seconds=20, fast=1.0, delay=lambda t: 0, spoil=lambda numbers: None):
    """Return the number, stamp and true time of each sample that is sent, and the service's gaps."""
    rate, burst, number_of = LINKS[name]
    random, clock = np.random.default_rng(1), BoardClock(rate, find_board(name).counter)
    everything = np.arange(seconds * rate // burst * burst)
    numbers, now, sent = number_of(everything).astype(float), 0.0, []
    spoil(numbers)
    for chunk in everything.reshape(-1, burst):
        taken = chunk[-1] / rate / fast
        now = max(now, taken + random.exponential(0.008) + delay(taken))
        if len(chunk := chunk[~np.isin(chunk, lost)]):
            sent.append(clock.stamp(chunk[:, None], numbers[chunk], now))
    samples, stamps = map(np.concatenate, zip(*sent, strict=True))
    service = SampleClock(rate, exact=True)
    smoothed = np.concatenate([service.smooth(part) for part in np.array_split(stamps, 100)])
    assert abs(fast - 1) > 0.1 or np.abs(smoothed - stamps).max() < 1e-9
    assert fast == 1 or service.measured_rate == pytest.approx(rate * fast, rel=0.02)
    return samples[:, 0], stamps, samples[:, 0] / rate / fast, service.gaps


@pytest.mark.parametrize(
    ("name", "packet"),
    [("cyton", 1), ("cyton-daisy", 1), ("ganglion", 2), ("muse-2", 12), ("unicorn", 1)],
)
def test_each_lost_packet_is_a_gap_of_its_true_length(name, packet):
    lost = [*range(1200, 1200 + packet), *range(1800, 1800 + 5 * packet)]
    samples, stamps, truth, gaps = received(name, lost)
    assert gaps == 2
    assert np.array_equal(np.round(np.diff(stamps) * LINKS[name][0]), np.diff(samples))
    assert np.abs(stamps - truth).max() < 0.01


@pytest.mark.parametrize(
    ("name", "count"), [("cyton", 256), ("cyton", 600), ("ganglion", 420), ("freeeeg32", 80)]
)
def test_a_loss_that_no_counter_shows_is_found_from_the_arrivals(name, count):
    samples, stamps, truth, gaps = received(name, range(2000, 2000 + count))
    assert gaps == 1
    assert samples[np.diff(stamps).argmax()] == 1999
    assert np.abs(stamps - truth).max() < 0.01


@pytest.mark.parametrize("name", ["cyton", "muse-2", "freeeeg32"])
def test_a_link_that_is_held_up_makes_no_gap(name):
    samples, stamps, truth, gaps = received(name, delay=lambda t: (9.5 - t) * (8 < t < 9.5))
    assert gaps == 0 and set(np.diff(samples)) == {1}
    assert np.abs(stamps - truth).max() < 0.025


@pytest.mark.parametrize("fast", [0.98, 1.02])
def test_the_stamps_follow_a_board_that_is_off_its_rate(fast):
    _, stamps, truth, gaps = received("cyton", seconds=60, fast=fast)
    assert gaps == 0
    assert np.abs(stamps - truth)[-5000:].max() < 0.003


@pytest.mark.parametrize("fast", [0.5, 0.85, 0.95, 1.15, 2])
@pytest.mark.parametrize("name", ["cyton", "muse-2", "freeeeg32"])
def test_the_stamps_show_the_true_rate_of_a_board_that_is_far_off_it(name, fast):
    _, stamps, truth, _ = received(name, seconds=round(20 * fast), fast=fast)
    rate, later = LINKS[name][0], truth > 12
    assert 1 / np.diff(stamps[later]) == pytest.approx(rate * fast, rel=0.03)
    assert np.abs(stamps - truth)[later].max() < 0.025


@pytest.mark.parametrize(("name", "packet"), [("cyton", 1), ("ganglion", 2), ("muse-2", 12)])
def test_a_packet_that_comes_twice_is_sent_once(name, packet):
    rate, _, number_of = LINKS[name]
    clock, sent = BoardClock(rate, find_board(name).counter, settle=False), []
    for chunk in np.arange(9 * packet).reshape(9, packet)[[0, 1, 2, 2, 3, 5, 5, 6]]:
        sent.append(clock.stamp(chunk[:, None], number_of(chunk), chunk[-1] / rate))
    samples, stamps = map(np.concatenate, zip(*sent, strict=True))
    assert samples[:, 0].tolist() == [n for n in range(7 * packet) if n // packet != 4]
    assert stamps == pytest.approx(samples[:, 0] / rate)


def test_a_damaged_packet_number_is_no_loss():
    def spoil(numbers):
        numbers[1000], numbers[2000] = (numbers[1000] + 100) % 256, np.nan

    _, stamps, truth, gaps = received("cyton", spoil=spoil)
    assert gaps == 0 and np.abs(stamps - truth).max() < 0.01


def test_the_odd_packets_of_a_ganglion_and_a_daisy_are_no_loss():
    older_ganglion = [199, 199, 200, 200, 0, 101, 101, 102, 102]
    daisy_without_one_half = [8, 10, 10, 14, 16]
    for name, numbers in [("ganglion", older_ganglion), ("cyton-daisy", daisy_without_one_half)]:
        assert not LossCounter(find_board(name).counter).lost_before(np.array(numbers)).any()
