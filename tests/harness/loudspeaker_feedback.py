"""A singer, an accompanist and a loudspeaker that leaks, as on a duplex device."""

from typing import NamedTuple

import numpy as np

from vapar.control.follower.follower import Follower
from vapar.engine import Engine
from vapar.engine.core import callback as entries
from vapar.engine.engine import commands_of
from vapar.models.tracking.resampler import HOP_S
from vapar.models.tracking.tracker import pitches_to_hz

from .measures import RATE_HZ

BLOCK = 128
DELAY = RATE_HZ // 100


class Recording(NamedTuple):
    output: np.ndarray  # the mean of both channels
    times_s: np.ndarray  # and for each of these:
    sung_hz: np.ndarray
    line_pitches: np.ndarray  # the pitches of four melody voices and the drone's two, or 0


def impulse_response(reverb_s: float = 0.0) -> np.ndarray:
    """A delay of 10 ms, at unit power. Reverberation, if any, holds half of that power."""
    n = np.arange(round(reverb_s * RATE_HZ))
    tail = np.random.default_rng(0).normal(size=len(n)) * 10 ** (-3 * n / max(len(n), 1))
    whole = np.concatenate([np.zeros(DELAY), [1], tail / max(np.linalg.norm(tail), 1e-9)])
    return whole / np.linalg.norm(whole)


def simulate(
    singer: np.ndarray,
    patch: str,
    leak: np.ndarray | None = None,
    feedback_from_s: float = 0,
    **settings: object,
) -> Recording:
    """`leak` is the impulse response from the output to the microphone, from a time on."""
    engine = Engine(patch)
    for name, value in settings.items():
        engine.set(name, value)
    follower, link, callback = (
        Follower(engine, RATE_HZ),
        commands_of(engine),
        entries.audio_callback().ctypes,
    )
    link.state.input_ring.channels = 1
    step = DELAY // BLOCK * BLOCK  # what is played in a step is not heard within it
    frames = len(singer) // step * step
    heard = np.pad(singer, (0, 0 if leak is None else 2 * len(leak) + step)).astype(np.float32)
    out = np.zeros((frames, 2), np.float32)
    size = 0 if leak is None else 1 << (len(leak) + step).bit_length()
    spectrum = None if leak is None else np.fft.rfft(leak, size)
    for start in range(0, frames, step):
        for first in range(start, start + step, BLOCK):
            callback(heard[first:].ctypes.data, out[first:].ctypes.data, BLOCK, 0, 0, link.address)
        if leak is not None and start >= feedback_from_s * RATE_HZ:
            echo = np.fft.irfft(
                np.fft.rfft(out[start : start + step].mean(axis=1), size) * spectrum
            )
            heard[start + step : start + step + len(leak)] += echo[step : step + len(leak)]
    rows = follower.history_rows(0, follower.row_count)
    times_s = HOP_S * np.arange(1, len(rows) + 1)
    return Recording(
        out.mean(axis=1), times_s, pitches_to_hz(rows["reading"]["pitch"]), rows["line_pitches"]
    )


def _sounding_rms(sound: np.ndarray) -> float:
    """Over the tenths of a second that are within 15 dB of the loudest."""
    powers = sound[: len(sound) // 4800 * 4800].reshape(-1, 4800).var(axis=1)
    return float(np.sqrt(powers[powers > powers.max() / 32].mean()))


def simulate_without_and_with_feedback(
    singer: np.ndarray, patch: str, below_db: float, reverb_s: float = 0.0, **settings: object
) -> tuple[Recording, Recording]:
    """Without the leak, and with it so far below the singer, by the RMS of each while it sounds."""
    dry = simulate(singer, patch, **settings)
    gain = 10 ** (-below_db / 20) * _sounding_rms(singer) / _sounding_rms(dry.played)
    return dry, simulate(singer, patch, gain * impulse_response(reverb_s), **settings)
