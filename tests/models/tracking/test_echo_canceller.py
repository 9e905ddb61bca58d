import numpy as np
import pytest

from support import rms, to_db
from vapar.base.jit import new_record
from vapar.models.tracking import echo_canceller, resampler
from vapar.models.tracking.resampler import HOP, RATE_HZ

HOPS = 1_200


def cancel(delays, learns=True):
    """Noise comes back after each hop's delay. Gives what is left of it, in decibels a hop."""
    state, played = new_record(echo_canceller.Canceller), new_record(resampler.Intake)
    echo_canceller.prepare(state)
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((HOPS + 40) * HOP))
    sound = np.fft.irfft(white * (np.linspace(0, RATE_HZ / 2, len(white)) < 3_000))
    left_db = []
    for hop, delay in enumerate(delays, 40):
        ages = (hop + 1) * HOP - 1 - np.arange(HOP)
        played.ring[ages % len(played.ring)], played["count"] = sound[ages], (hop + 1) * HOP
        heard = 0.3 * sound[ages - delay].astype(np.float32)
        echo_canceller.step(state, heard, played, (hop + 1) * HOP, 0.1, learns)
        left_db.append(to_db(rms(state.rest) / rms(heard)))
    return np.array(left_db)


@pytest.mark.parametrize("delay", [100, 160, 1_900])
def test_an_echo_is_cancelled(delay):
    assert cancel([delay] * HOPS)[-100:].mean() < -20


def test_nothing_is_learned_when_it_is_forbidden():
    assert cancel([160] * 200, learns=False) == pytest.approx(0, abs=1e-3)


def test_a_stale_prediction_is_dropped_and_the_new_echo_learned():
    left_db = cancel([160] * 400 + [700] * 800)
    assert left_db[470:520].mean() < 0.5
    assert left_db[-100:].mean() < -15
