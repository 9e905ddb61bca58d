"""The C callbacks that a device calls, and the call that renders a block from Python.

Each has PortAudio's signature, and gets the address of its record as the user data. PortAudio's
`frames` is unsigned, so each first converts it.
"""

import functools
from typing import Any

from ...base.jit import Floats, Record, c_function, kernel, nogil_kernel, record_at
from . import process
from .events import device_clock
from .state import state_at
from .threads import input_ring, intrinsics
from .threads.cursor import Cursor

OUTPUT_UNDERFLOW = 4  # PortAudio's status flag
_LOAD_SMOOTHING_S = 0.3


class StreamGate(Record):
    """A gate between one stream and the engine.

    A stalled stream may call back after its replacement has started. With its gate closed, it
    writes silence and leaves the engine alone.
    """

    is_open: Cursor  # 1 or 0
    in_callback: Cursor  # 1 while the stream's callback runs, and otherwise 0
    callback: int  # the address of `audio_callback`
    state: int  # the address of the engine's state
    channels: int


gate_at = record_at(StreamGate)


def _audio_callback(
    samples_in: int, out: int, frames: int, times: int, flags: int, address: int
) -> int:
    """Render one block, and measure the load. Audio thread."""
    began_ns = intrinsics.now_ns()
    mode = intrinsics.flush_denormals()
    state, count = state_at(address), intrinsics.to_signed(frames)
    input_ring.capture(state.input_ring, samples_in, count)
    process.process(state, out, count)
    if flags & OUTPUT_UNDERFLOW:
        state.xruns += 1
    if count:
        length_s = count / state.rate_hz
        load = (intrinsics.now_ns() - began_ns) * 1e-9 / length_s
        state.load += (load - state.load) * min(length_s / _LOAD_SMOOTHING_S, 1.0)
    intrinsics.restore_denormals(mode)
    return 0


@kernel
def _own_time_ns() -> int:
    """Return a time that stands still while the system runs other threads, where there is one."""
    return intrinsics.thread_cpu_ns() if intrinsics.HAS_THREAD_CLOCK else intrinsics.now_ns()


def _device_callback(
    samples_in: int, out: int, frames: int, times: int, flags: int, address: int
) -> int:
    """Track the device's clock and call the audio callback, if the gate is open. Audio thread."""
    gate, count = gate_at(address), intrinsics.to_signed(frames)
    intrinsics.release(gate.in_callback, 1)
    if intrinsics.acquire(gate.is_open):
        state = state_at(gate.state)
        now = intrinsics.now_ns() * 1e-9 * state.rate_hz
        device_clock.track(state.clock, state.event_queue, now, state.frame, count, state.rate_hz)
        input_ring.capture(state.input_ring, samples_in, count)
        began_ns = _own_time_ns()
        intrinsics.call_callback(gate.callback, out, frames, flags, gate.state)
        load = (_own_time_ns() - began_ns) * 1e-9 * state.rate_hz / max(count, 1)
        state.peak_load = max(state.peak_load, load)
        state.overruns += load > 1
    else:
        for n in range(count * gate.channels):
            intrinsics.floats_at(out)[n] = 0
    intrinsics.release(gate.in_callback, 0)
    return 0


def _capture_callback(
    samples_in: int, out: int, frames: int, times: int, flags: int, address: int
) -> int:
    """Append a block to the input ring. Input device's thread."""
    input_ring.capture(state_at(address).input_ring, samples_in, intrinsics.to_signed(frames))
    return 0


@functools.cache
def audio_callback() -> Any:
    """Return the C function that renders every block, live or offline. It takes the state."""
    return c_function(_audio_callback, intrinsics.CALLBACK)


@functools.cache
def device_callback() -> Any:
    """Return the C function that an output device calls. It takes a `StreamGate`."""
    return c_function(_device_callback, intrinsics.CALLBACK)


@functools.cache
def capture_callback() -> Any:
    """Return the C function that an input device with its own stream calls. It takes the state."""
    return c_function(_capture_callback, intrinsics.CALLBACK)


@nogil_kernel
def render_blocks(function: int, out: Floats, address: int, block_frames: int) -> None:
    """Fill `out` by calling the audio callback for each block. An empty `out` gets one call."""
    for first in range(0, max(len(out), 1), block_frames):
        block = out[first : first + block_frames]
        intrinsics.call_callback(function, block.ctypes.data, len(block), 0, address)
