"""The echo canceller alone, on noise that comes back after a pure delay."""

import numpy as np
import pytest

from support import rms, to_db
from vapar.base.jit import new_record
from vapar.models.tracking import echo_canceller, resampler
from vapar.models.tracking.resampler import HOP, RATE_HZ

HOPS = 1_200


def residual_db(delays, adapts=True):
    """Return what is left of an echo at each hop, in decibels, given its delay in samples there."""
    canceller, reference = new_record(echo_canceller.EchoCanceller), new_record(resampler.Resampler)
    echo_canceller.prepare(canceller)
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((HOPS + 40) * HOP))
    noise = np.fft.irfft(white * (np.linspace(0, RATE_HZ / 2, len(white)) < 3_000))
    levels_db = []
    for hop, delay in enumerate(delays, 40):
        end = (hop + 1) * HOP
        newest_first = end - 1 - np.arange(HOP)
        reference.ring[newest_first % len(reference.ring)] = noise[newest_first]
        reference.sample_count = end
        microphone = 0.3 * noise[newest_first - delay].astype(np.float32)
        echo_canceller.process_hop(canceller, microphone, reference, end, 0.1, adapts)
        levels_db.append(to_db(rms(canceller.residual) / rms(microphone)))
    return np.array(levels_db)


@pytest.mark.parametrize("delay", [100, 160, 1_900])
def test_an_echo_is_cancelled(delay):
    assert residual_db([delay] * HOPS)[-100:].mean() < -20


def test_nothing_is_cancelled_while_adaptation_is_off():
    assert residual_db([160] * 200, adapts=False) == pytest.approx(0, abs=1e-3)


def test_a_stale_prediction_is_dropped_and_the_new_echo_learned():
    levels_db = residual_db([160] * 400 + [700] * 800)
    assert levels_db[470:520].mean() < 0.5
    assert levels_db[-100:].mean() < -15
