"""The function that the audio callback runs before each tick, to accompany the new input.

It passes the input through the tracker to the accompanist, which sets the lines. It is a C function
of its own, so that an engine with no singer never compiles it.
"""

import functools
from typing import Any

import numpy as np

from ...base.jit import Record, c_function, kernel, record_at
from ...base.units import TICK
from ...engine.core.performer import accompanist_lines
from ...engine.core.state import State, state_at
from ...engine.core.threads import input_ring, intrinsics
from ...engine.core.threads.intrinsics import acquire, floats_at
from ...models.tracking import tracker
from . import accompanist, drone_detector, melody, tanpura
from .key import Key

_INPUT_TIMEOUT_S = 0.15  # A device counts as lost once its next block is this late.
_MAX_BACKLOG_S = 0.1  # After a stall, older input is skipped.
# The modulation source `singer_level` runs from 0 at this level to 1 at 0 dB.
_SOURCE_MIN_DB = -60.0
# The modulation source `singer_pitch` runs from 0 to 1 between these pitches.
_SOURCE_MIN_PITCH, _SOURCE_MAX_PITCH = 36.0, 84.0


class FollowerState(Record):
    """All the memory of the input callback."""

    tracker: tracker.Tracker
    accompanist: accompanist.Accompanist
    engine_address: int  # the address of the engine's state
    input_rate_hz: float
    read_position: int  # the number of the next input sample
    starved_s: float  # the time since the device last delivered input
    is_input_lost: bool
    # A recording may stand in for the device. It is float32, at the input's rate.
    recording_address: int  # or 0 for a device
    recording_frames: int
    # To be added to the output, the recording is also needed at the engine's rate.
    monitor_address: int  # or 0 for no monitoring
    monitor_frames: int


_follower_at = record_at(FollowerState)


def _process_tick(
    input_address: int, output_address: int, frames_left: int, times: int, flags: int, address: int
) -> int:
    """Accompany the input that is due before this tick, and return 0.

    The signature is that of a PortAudio callback, and only two arguments are used. `frames_left` is
    what remains of the device's block, this tick included. `address` is that of a `FollowerState`.
    """
    follower = _follower_at(address)
    state = state_at(follower.engine_address)
    part = state.parts[accompanist_lines.PART]
    follower.tracker.gate_db = part.values.gate_db
    accompanist.handle_panic(follower.accompanist, part, state.lines)
    if follower.monitor_address:
        # The output now holds the singer, who would be taken for echo if it were the reference.
        _mix_monitor(follower, state)
    else:
        for n in range(TICK):
            tracker.push_reference(follower.tracker, float(state.last_output[n]))
    if follower.recording_address:
        _read_recording(follower, state)
    else:
        signed_frames_left = int(np.int64(frames_left))  # The argument is unsigned.
        _read_device(follower, state, max(signed_frames_left - TICK, 0))
    tanpura.tick(follower.accompanist.tanpura, state, part.values)
    return 0


@functools.cache
def compiled() -> Any:
    """Return the input callback as a C function with an `address`. The first call compiles it."""
    return c_function(_process_tick, intrinsics.CALLBACK)


@kernel
def has_finished(address: int) -> bool:
    """Return whether the recording has ended, and so has the melody that follows it.

    `address` is that of a `FollowerState`. Any thread may call this.
    """
    follower = _follower_at(address)
    tune = follower.accompanist.melody
    params = state_at(follower.engine_address).parts[accompanist_lines.PART].values
    ended = follower.recording_address != 0 and follower.read_position >= follower.recording_frames
    now = acquire(follower.accompanist.history.written)
    return ended and not (tune.is_sounding or melody.has_pending_notes(tune, now, params))


@kernel
def _push_sample(follower: FollowerState, state: State, sample: float) -> None:
    """Give the tracker one input sample, and act on the new reading if there is one."""
    if tracker.push_sample(follower.tracker, sample):
        part, reading = state.parts[accompanist_lines.PART], follower.tracker.reading
        signals = follower.tracker.front_end
        if not follower.recording_address:  # A recording cannot hear the loudspeakers.
            drone_detector.listen_to_output(follower.accompanist.drone_detector, signals.reference)
        accompanist.step(follower.accompanist, reading, signals.microphone, part, state.lines)
        _publish_to_parts(reading, follower.accompanist.key, state)


@kernel
def _publish_to_parts(reading: tracker.Reading, key: Key, state: State) -> None:
    """Give every part the singer's tonic, and the singer's modulation sources, from 0 to 1."""
    for index in range(len(state.parts)):
        part = state.parts[index]
        part.sung_tonic = key.tonic.pitch if key.tonic.is_established else 0.0
        sources = part.sources.values
        sources.singer_level = min(max(1 - reading.level_db / _SOURCE_MIN_DB, 0.0), 1.0)
        if reading.pitch:
            height = (reading.pitch - _SOURCE_MIN_PITCH) / (_SOURCE_MAX_PITCH - _SOURCE_MIN_PITCH)
            sources.singer_pitch = min(max(height, 0.0), 1.0)
            sources.singer_brightness = reading.brightness


@kernel
def _read_recording(follower: FollowerState, state: State) -> None:
    """Track the recording up to the engine's present frame, like a device with no delay."""
    samples = floats_at(follower.recording_address)
    end = int(state.frame * follower.input_rate_hz / state.rate_hz)
    for n in range(follower.read_position, end):
        _push_sample(follower, state, float(samples[n]) if n < follower.recording_frames else 0.0)
    follower.read_position = end


@kernel
def _read_device(follower: FollowerState, state: State, later_frames: int) -> None:
    """Track the input that has arrived, except what belongs to the block's `later_frames`.

    While the device is lost the tracker is given silence, so that the melody ends.
    """
    ring, input_rate_hz = state.input_ring, follower.input_rate_hz
    written, rate_ratio = acquire(ring.written), input_rate_hz / state.rate_hz
    end = written - int(later_frames * rate_ratio)
    backlog = min(int(_MAX_BACKLOG_S * input_rate_hz) + 2 * ring.block_frames, input_ring.SIZE // 2)
    first = max(follower.read_position, end - backlog)
    for n in range(first, end):
        _push_sample(follower, state, float(ring.samples[n % input_ring.SIZE]))
    follower.read_position = max(end, follower.read_position)
    follower.starved_s = 0.0 if end > first else follower.starved_s + state.tick_s
    timeout_s = _INPUT_TIMEOUT_S + ring.block_frames / input_rate_hz
    follower.is_input_lost = follower.starved_s > timeout_s
    for _ in range(round(TICK * rate_ratio) * follower.is_input_lost):
        _push_sample(follower, state, 0.0)


@kernel
def _mix_monitor(follower: FollowerState, state: State) -> None:
    """Add one tick of the recording to both channels of the first output pair."""
    tone = state.outputs[0].tone
    samples, first = floats_at(follower.monitor_address), state.frame - tone.origin
    for n in range(min(TICK, follower.monitor_frames - state.frame)):
        tone.left[first + n] += samples[state.frame + n]
        tone.right[first + n] += samples[state.frame + n]
