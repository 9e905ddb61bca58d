"""The ways into the compiled core. Each takes the state by its address."""

import functools
from typing import Any

import numpy as np

from ...base.jit import (
    Floats,
    Record,
    c_function,
    kernel,
    nogil_kernel,
    record_at,
)
from ...models.instrument.decoder import BATCH_ROWS
from . import process
from .events import device_clock
from .kinds import registry
from .notes import life_cycle
from .state import state_at, voice_at
from .threads import decoder_jobs, input_ring, intrinsics, record_ring, render_pool, voice_tasks
from .threads.cursor import Cursor

_OUTPUT_UNDERFLOW = 4  # PortAudio's status flag
_LOAD_SMOOTHING_S = 0.3
_DECODER_NAP_US, _HELPER_NAP_US = 2_000, 500
_NULL_BUFFER_NS = 100e6  # the null device catches up on a shorter stall, and counts no xrun


# A stream's right to call the core. One that was given up for dead may wake, beside its successor.
class StreamGate(Record):
    is_open: Cursor  # 1 or 0
    in_callback: Cursor  # likewise
    callback: int
    state: int
    channels: int


_seat_at = record_at(StreamGate)


def _callback(heard: int, out: int, frames: int, times: int, flags: int, address: int) -> int:
    began_ns = intrinsics.now_ns()
    mode = intrinsics.flush_denormals()
    state = state_at(address)
    input_ring.capture(state.input_ring, heard, np.int64(frames))  # type: ignore[arg-type]
    process.process(state, out, np.int64(frames))  # type: ignore[arg-type]
    if flags & _OUTPUT_UNDERFLOW:
        state.xruns += 1
    if frames:
        length_s = frames / state.rate_hz
        load = (intrinsics.now_ns() - began_ns) * 1e-9 / length_s
        state.peak_load = max(state.peak_load, load)
        state.load += (load - state.load) * min(length_s / _LOAD_SMOOTHING_S, 1.0)
    intrinsics.restore_denormals(mode)
    return 0


@functools.cache
def audio_callback() -> Any:
    """The audio callback as a C function. `render` calls it, and a device does through a seat."""
    return c_function(_callback, intrinsics.CALLBACK)


def _serve(address: int, task: int, subject: int, thread: int, share: int, shares: int) -> None:
    state = state_at(address)
    if task == voice_tasks.MAKE:
        life_cycle.make(state, voice_at(subject), state.scratch[thread])
    elif task == voice_tasks.DECODE:
        decoder_jobs.work(state.jobs, subject, share, shares, state.scratch[thread].decoding)
    else:
        registry.start(state, voice_at(subject), 1.0 * (task == voice_tasks.RESTART))


@functools.cache
def serve() -> Any:
    """The other end of `labour.call`."""
    return c_function(_serve, voice_tasks.SIGNATURE)


@nogil_kernel
def render_block(function: int, out: Floats, address: int) -> None:
    """Call the callback from Python, in a fraction of the time that ctypes takes."""
    intrinsics.call_back(function, out.ctypes.data, len(out), 0, address)


def _seated(heard: int, out: int, frames: int, times: int, flags: int, address: int) -> int:
    seat, count = _seat_at(address), np.int64(frames)
    intrinsics.release(seat.in_callback, 1)
    if intrinsics.acquire(seat.is_open):
        state = state_at(seat.state)
        now = intrinsics.now_ns() * 1e-9 * state.rate_hz
        device_clock.track(state.clock, state.event_queue, now, state.frame, count, state.rate_hz)  # type: ignore[arg-type]
        input_ring.capture(state.input_ring, heard, count)  # type: ignore[arg-type]
        intrinsics.call_back(seat.callback, out, frames, flags, seat.state)
    else:
        for n in range(count * seat.channels):
            intrinsics.floats_at(out)[n] = 0
    intrinsics.release(seat.in_callback, 0)
    return 0


@functools.cache
def device_callback() -> Any:
    """The callback of an output device, whose user data is a `StreamGate`."""
    return c_function(_seated, intrinsics.CALLBACK)


def _capture(heard: int, out: int, frames: int, times: int, flags: int, address: int) -> int:
    input_ring.capture(state_at(address).input_ring, heard, np.int64(frames))  # type: ignore[arg-type]
    return 0


@functools.cache
def capture_callback() -> Any:
    """The callback of an input device that is not the output device."""
    return c_function(_capture, intrinsics.CALLBACK)


@nogil_kernel
def run_decoder(stop: int, address: int) -> None:
    """The decoder thread. It polls, because waking it would be a system call in the callback."""
    mode, state = intrinsics.flush_denormals(), state_at(address)
    while not intrinsics.wait(stop, _DECODER_NAP_US):
        while intrinsics.acquire(state.jobs.written) > state.jobs.decoded.count:
            end = min(intrinsics.acquire(state.jobs.written), state.jobs.decoded.count + BATCH_ROWS)
            voice_tasks.decode(state, end, 0, 1, 1)
            intrinsics.release(state.jobs.decoded, end)
    intrinsics.restore_denormals(mode)


@nogil_kernel
def run_render_thread(stop: int, address: int, thread: int) -> None:
    """One of a crew."""
    mode = intrinsics.flush_denormals()
    while not intrinsics.wait(stop, _HELPER_NAP_US):
        render_pool.assist(state_at(address), thread)
    intrinsics.restore_denormals(mode)


@nogil_kernel
def run_null_device(stop: int, seat: int, function: int, out: int, frames: int) -> None:
    """Call the callback by the clock, as a sound card would."""
    period_ns = 1e9 * frames / state_at(_seat_at(seat).state).rate_hz
    due_ns = float(intrinsics.now_ns())
    while not intrinsics.wait(stop, max(int((due_ns - intrinsics.now_ns()) / 1000), 0)):
        flags = 0
        if intrinsics.now_ns() - due_ns > _NULL_BUFFER_NS + period_ns:
            flags, due_ns = _OUTPUT_UNDERFLOW, float(intrinsics.now_ns())
        intrinsics.call_back(function, out, frames, flags, seat)
        due_ns += period_ns


@kernel
def publish_events(address: int, written: int) -> int:
    """Hand over the events that were written to the ring. Returns how many have been read."""
    intrinsics.release(state_at(address).event_queue.written, written)
    return intrinsics.acquire(state_at(address).event_queue.read)


@kernel
def switch_recording(address: int, is_open: int) -> None:
    record_ring.switch(state_at(address).record_ring, is_open)


@kernel
def read_recording(address: int, out: Floats) -> int:
    return record_ring.read(state_at(address).record_ring, out)


@kernel
def read_progress(address: int) -> tuple[int, int, int, int]:
    """Loads handed back, delayed events done, jobs written and jobs decoded, read in that order."""
    state = state_at(address)
    return (
        intrinsics.acquire(state.returns.written),
        intrinsics.acquire(state.event_queue.delayed_done),
        intrinsics.acquire(state.jobs.written),
        intrinsics.acquire(state.jobs.decoded),
    )
