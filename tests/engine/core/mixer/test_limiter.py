"""The look-ahead limiter."""

import numpy as np
import pytest

from support import RATE_HZ, click_size, spurious_db
from vapar.engine.core.mixer import limiter
from vapar.engine.core.mixer.limiter import CEILING

SINE = np.sin(2 * np.pi * 110 * np.arange(RATE_HZ) / RATE_HZ).astype(np.float32)


def limit(sound, rate):
    """Return a mono sound after the limiter, which is fed three blocks of uneven length."""
    return np.concatenate(list(limiter.limit_blocks(np.split(sound, [5, 999]), rate)))


def test_sound_below_the_ceiling_is_unchanged():
    np.testing.assert_array_equal(limit(0.9 * SINE, RATE_HZ), 0.9 * SINE)


@pytest.mark.parametrize("gain", [1.2, 30])
def test_a_loud_tone_is_turned_down_and_not_distorted(gain):
    limited = limit(gain * SINE, RATE_HZ)
    assert np.abs(limited).max() == pytest.approx(CEILING, abs=0.001)
    assert spurious_db(limited[RATE_HZ // 4 :], 110) < -80
    np.testing.assert_allclose(limited[RATE_HZ // 4 :], CEILING * SINE[RATE_HZ // 4 :], atol=1e-3)


def test_sudden_peaks_are_turned_down_and_never_clipped():
    random = np.random.default_rng(0)
    bursts = random.standard_normal(4 * RATE_HZ) * np.repeat(random.uniform(0, 3, 80) ** 3, 2400)
    assert np.abs(limit(bursts, RATE_HZ)).max() < 0.99


def test_the_gain_recovers_smoothly():
    limited = limit(np.concatenate([4 * SINE, 0.5 * SINE, 0.5 * SINE]), RATE_HZ)
    assert click_size(limited[RATE_HZ + 100 :]) < 1e-3
    np.testing.assert_allclose(limited[-1000:], 0.5 * SINE[-1000:], atol=1e-4)


def test_nan_and_infinity_become_silence_and_leave_no_trace():
    corrupted, expected = 0.5 * SINE, 0.5 * SINE
    corrupted[[100, 200]], expected[[100, 200]] = (np.nan, -np.inf), 0
    np.testing.assert_array_equal(limit(corrupted, RATE_HZ), expected)
