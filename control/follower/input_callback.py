"""What the audio callback runs before each tick: the input, through the tracker, to the lines.

It is a C function of its own, so that an engine with no singer never compiles it.
"""

import functools
from typing import Any

import numpy as np

from ...base.jit import Record, c_function, kernel, record_at
from ...base.units import TICK
from ...engine.core.performer import accompanist_lines
from ...engine.core.state import state_at
from ...engine.core.threads import input_ring, intrinsics
from ...engine.core.threads.intrinsics import acquire, floats_at
from ...models.tracking import tracker
from . import accompanist, melody

_LOST_S = 0.15
_FAINTEST_DB, _LOWEST, _HIGHEST = -60.0, 36.0, 84.0  # the ends of the singer's sources
_BACKLOG_S = 0.1  # after a stall, older input is skipped


class Listener(Record):
    tracker: tracker.Tracker
    accompanist: accompanist.Accompanist
    engine: int  # the address of its state
    rate_hz: float  # the input's
    taken: int  # samples of the input
    starved_s: float
    lost: int
    # In place of a device: float32 at the input's rate and, to be heard, at the engine's.
    recording: int
    recording_frames: int
    monitor: int
    monitor_frames: int


_listener_at = record_at(Listener)


def _listen(heard: int, out: int, frames_left: int, times: int, flags: int, address: int) -> int:
    listener = _listener_at(address)
    state = state_at(listener.engine)
    part = state.parts[accompanist_lines.PART]
    listener.tracker.gate_db = part.values.gate_db
    accompanist.heed_panic(listener.accompanist, part, state.lines)
    if listener.monitor:
        _monitor(listener, state)
    else:  # with the singer in it, the output would pass for a leak
        for n in range(TICK):
            tracker.hear_played(listener.tracker, float(state.last_output[n]))
    if listener.recording:
        _hear_recording(listener, state)
    else:
        _hear_device(listener, state, max(np.int64(frames_left) - TICK, 0))  # type: ignore
    return 0


@functools.cache
def function() -> Any:
    return c_function(_listen, intrinsics.CALLBACK)


@kernel
def is_over(address: int) -> bool:
    """Any thread: whether a recording has ended, and so has the melody that it called for."""
    listener = _listener_at(address)
    tune, values = (
        listener.accompanist.melody,
        state_at(listener.engine).parts[accompanist_lines.PART].values,
    )
    ended = listener.recording != 0 and listener.taken >= listener.recording_frames
    now = acquire(listener.accompanist.history.written)
    return ended and not (tune.sounds or melody.is_waiting(tune, now, values))


@kernel
def _hear(listener: Record, state: Record, sample: float) -> None:
    if tracker.hear(listener.tracker, sample):
        part = state.parts[accompanist_lines.PART]
        accompanist.step(listener.accompanist, listener.tracker.reading, part, state.lines)
        _share(listener.tracker.reading, listener.accompanist.key, state)


@kernel
def _share(reading: Record, key: Record, state: Record) -> None:
    """The singer as a source of modulation, and of the tonic, for every part."""
    for number in range(len(state.parts)):
        part = state.parts[number]
        part.sung_tonic, now = key.tonic if key.sure else 0.0, part.sources.values
        now.singer_level = min(max(1 - reading.level_db / _FAINTEST_DB, 0.0), 1.0)
        if reading.pitch:
            now.singer_pitch = min(max((reading.pitch - _LOWEST) / (_HIGHEST - _LOWEST), 0.0), 1.0)
            now.singer_brightness = reading.brightness


@kernel
def _hear_recording(listener: Record, state: Record) -> None:
    """Up to the present frame, as if through a device with no delay."""
    samples, end = (
        floats_at(listener.recording),
        int(state.frame * listener.rate_hz / state.rate_hz),
    )
    for n in range(listener.taken, end):
        _hear(listener, state, float(samples[n]) if n < listener.recording_frames else 0.0)
    listener.taken = end


@kernel
def _hear_device(listener: Record, state: Record, later_frames: int) -> None:
    """All that has come, less the share of the block's later ticks."""
    written, ratio = acquire(state.input_ring.written), listener.rate_hz / state.rate_hz
    end = written - int(later_frames * ratio)
    backlog = min(
        int(_BACKLOG_S * listener.rate_hz) + 2 * state.input_ring.block_frames, input_ring.SIZE // 2
    )
    first = max(listener.taken, end - backlog)
    for n in range(first, end):
        _hear(listener, state, float(state.input_ring.samples[n % input_ring.SIZE]))
    listener.taken = max(end, listener.taken)
    listener.starved_s = 0.0 if end > first else listener.starved_s + state.tick_s
    listener.lost = listener.starved_s > _LOST_S + state.input_ring.block_frames / listener.rate_hz
    for _ in range(round(TICK * ratio) * listener.lost):
        _hear(listener, state, 0.0)


@kernel
def _monitor(listener: Record, state: Record) -> None:
    tone = state.outputs[0].tone
    samples, first = floats_at(listener.monitor), state.frame - tone.origin
    for n in range(min(TICK, listener.monitor_frames - state.frame)):
        tone.left[first + n] += samples[state.frame + n]
        tone.right[first + n] += samples[state.frame + n]
