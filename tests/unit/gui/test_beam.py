"""The screen shows what the signal has, and nothing else."""

import numpy as np
import pytest

from labrig.control.prepare import prepare
from labrig.gui.kit.beam import SLICES, paint_traces
from labrig.gui.session.feed import RingFeed
from labrig.loop.ring import Ring

WIDTH, HEIGHT, RATE_HZ = 600, 41, 50e3


def publish(ring, ticks, u):
    rows = (ring.published + np.arange(len(ticks))) % ring.rows
    ring.ticks[rows], ring.values[rows, ring.columns["u"].start] = ticks, u
    ring.gauges["published"] = ring.published + len(ticks)


def fed(ticks, u):
    plan = prepare("ring5", "sim")
    publish(ring := Ring(plan), ticks, u)
    return RingFeed(plan, ring, dict), ring


def brightness(feed, start_s, stop_s):
    """Rows × columns, from 0 to 1, with u = 0 on the middle row and ±2 at the edges."""
    time_s, low, high = feed.recent().envelope("u", start_s, stop_s, SLICES * WIDTH)
    pixels, x = np.zeros((HEIGHT, WIDTH), np.uint32), (time_s - start_s) / (stop_s - start_s) * WIDTH
    x += (x[1] - x[0]) / 2  # the middle of each bin
    paint_traces(
        pixels, x, low[:, :1], high[:, :1], [20.5, -10, 0, HEIGHT], [0xFFFFFFFF], 3.5 * (x[1] - x[0]), 1
    )
    return (pixels >> 24) / 255


@pytest.mark.parametrize("pixels_a_period", [0.3, 0.9, 1.0, 1.05, 1.2, 1.5, 1.9])
def test_steady_spikes_merge_into_a_band_with_no_notch(pixels_a_period):
    ticks = np.arange(400_000)
    feed, _ = fed(ticks, np.where(ticks / 223.7 % 1 < 0.25, 1.5, -1.5))
    band = brightness(
        feed, 0.0, WIDTH / pixels_a_period * 223.7 / RATE_HZ * (1 if pixels_a_period > 0.5 else 0.8)
    )
    assert band[7:34, 1:-1].min() > (0.85 if pixels_a_period < 1.6 else 0.5)
    assert not band[:4].any() and not band[-4:].any()


def test_one_sample_shows_and_a_stall_stays_empty():
    ticks = np.delete(np.arange(500_000), slice(100_000, 150_000))
    feed, _ = fed(ticks, np.where(ticks == 400_123, 1.5, 0.0))
    image = brightness(feed, 0.0, 10.0)
    assert image[10].argmax() == 480 and image[10].max() > 0.8 and np.count_nonzero(image[10]) <= 2
    assert not image[:, 122:178].any() and image[20, :119].all() and image[20, 181:].all()


def test_thinning_frame_by_frame_equals_thinning_at_once_as_the_ring_wraps():
    random = np.random.default_rng(1)
    ticks = np.cumsum(random.choice([1, 120], 1_000_000, p=[0.9999, 0.0001]))
    u = random.normal(size=len(ticks)).astype(np.float32)
    feed, ring = fed(ticks[:700_000], u[:700_000])
    early = feed.recent()
    for first in range(700_000, len(ticks), 7501):
        publish(ring, ticks[first : first + 7501], u[first : first + 7501])
        now_s = feed.recent().span_s[1]
        time_s, low, high = feed.recent().envelope("u", now_s - 5, now_s, 1000)
    for at in range(len(time_s)):
        within = u[slice(*np.searchsorted(ticks, round(time_s[at] * RATE_HZ) + np.array([0, 250])))]
        assert (low[at, 0], high[at, 0]) == (within.min(), within.max())
    assert early.overwritten
