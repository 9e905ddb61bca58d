"""Simulate a singer and an accompanist whose loudspeaker feeds back into the microphone.

The engine's callback gets input and output together, as on a duplex device.
"""

from typing import Any, NamedTuple

import numpy as np

from vapar.control.follower.follower import Follower
from vapar.engine import Engine
from vapar.engine.core import callback
from vapar.engine.engine import commands_of
from vapar.models.tracking.resampler import HOP_S
from vapar.models.tracking.tracker import pitches_to_hz

from .measures import RATE_HZ

BLOCK = 128
DELAY_FRAMES = RATE_HZ // 100


class Recording(NamedTuple):
    """What the engine played, and what its follower tracked, during a simulation."""

    output: np.ndarray  # (frames,): the mean of the engine's two channels
    times_s: np.ndarray  # (hops,): the time of each of the tracker's hops
    sung_hz: np.ndarray  # (hops,): the tracked pitch, or 0
    line_pitches: np.ndarray  # (hops, 6): the pitches of four melody and two drone lines, or 0


def impulse_response(reverb_s: float = 0.0) -> np.ndarray:
    """Return a room's response of unit energy, with a delay of 10 ms.

    A reverb tail, if there is one, holds half of the energy and falls 60 dB in `reverb_s`.
    """
    n = np.arange(round(reverb_s * RATE_HZ))
    tail = np.random.default_rng(0).normal(size=len(n)) * 10 ** (-3 * n / max(len(n), 1))
    response = np.concatenate(
        [np.zeros(DELAY_FRAMES), [1], tail / max(float(np.linalg.norm(tail)), 1e-9)]
    )
    return response / np.linalg.norm(response)


def simulate(
    singer: np.ndarray,
    patch: str,
    feedback_response: np.ndarray | None = None,
    feedback_from_s: float = 0,
    **settings: Any,
) -> Recording:
    """Accompany a mono `singer` with a patch and these parameter settings.

    `feedback_response` is the impulse response from the output to the microphone. It applies from
    `feedback_from_s` on.
    """
    engine = Engine(patch)
    for name, value in settings.items():
        engine.set(name, value)
    follower = Follower(engine, RATE_HZ)
    commands = commands_of(engine)
    audio_callback = callback.audio_callback().ctypes
    commands.state.input_ring.channels = 1
    # A step is shorter than the delay, so its output cannot reach the microphone within it.
    step = DELAY_FRAMES // BLOCK * BLOCK
    frames = len(singer) // step * step
    microphone = np.pad(
        singer, (0, 0 if feedback_response is None else 2 * len(feedback_response) + step)
    ).astype(np.float32)
    out = np.zeros((frames, 2), np.float32)
    fft_size = 0 if feedback_response is None else 1 << (len(feedback_response) + step).bit_length()
    spectrum = (
        np.zeros(0) if feedback_response is None else np.fft.rfft(feedback_response, fft_size)
    )
    for start in range(0, frames, step):
        for first in range(start, start + step, BLOCK):
            input_address, output_address = microphone[first:].ctypes.data, out[first:].ctypes.data
            audio_callback(input_address, output_address, BLOCK, 0, 0, commands.address)
        if feedback_response is not None and start >= feedback_from_s * RATE_HZ:
            echo = np.fft.irfft(
                np.fft.rfft(out[start : start + step].mean(axis=1), fft_size) * spectrum
            )
            microphone[start + step : start + step + len(feedback_response)] += echo[
                step : step + len(feedback_response)
            ]
    rows = follower.history_rows(0, follower.row_count)
    times_s = HOP_S * np.arange(1, len(rows) + 1)
    return Recording(
        out.mean(axis=1), times_s, pitches_to_hz(rows["reading"]["pitch"]), rows["line_pitches"]
    )


def _active_rms(sound: np.ndarray) -> float:
    """Return the RMS over the tenths of a second that are within 15 dB of the loudest."""
    powers = sound[: len(sound) // 4800 * 4800].reshape(-1, 4800).var(axis=1)
    return float(np.sqrt(powers[powers > powers.max() / 32].mean()))


def simulate_without_and_with_feedback(
    singer: np.ndarray, patch: str, below_db: float, reverb_s: float = 0.0, **settings: Any
) -> tuple[Recording, Recording]:
    """Return a run without feedback, and one with feedback `below_db` under the singer.

    The two levels are compared by the RMS of each signal while it sounds.
    """
    dry = simulate(singer, patch, **settings)
    gain = 10 ** (-below_db / 20) * _active_rms(singer) / _active_rms(dry.output)
    return dry, simulate(singer, patch, gain * impulse_response(reverb_s), **settings)
