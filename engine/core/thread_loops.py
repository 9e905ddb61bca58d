"""The loops of the compiled threads. Each runs in a `CompiledThread`, whose lock is `stop`."""

from ...base.jit import nogil_kernel
from .callback import OUTPUT_UNDERFLOW, gate_at
from .state import state_at
from .threads import intrinsics, render_pool, voice_tasks

_DECODER_SLEEP_US, _WORKER_SLEEP_US = 2_000, 5_000
_JOBS_AT_ONCE = 64  # The decoder thread hands its results over after so many.
DECODER_THREAD = 1  # The decoder thread uses the scratch record at this index.
_NULL_BUFFER_NS = 100e6  # The null device catches up after a shorter stall, and counts no xrun.


@nogil_kernel
def run_decoder(stop: int, address: int) -> None:
    """Be the decoder thread. It polls, because waking it would be a system call in the callback."""
    mode, state = intrinsics.flush_denormals(), state_at(address)
    ring = state.job_ring
    while not intrinsics.wait_for_stop(stop, _DECODER_SLEEP_US):
        while intrinsics.acquire(ring.posted) > ring.decoded.count:
            end = min(intrinsics.acquire(ring.posted), ring.decoded.count + _JOBS_AT_ONCE)
            voice_tasks.run_shard(state.tasks, voice_tasks.DECODE, end, DECODER_THREAD, 0, 1)
            intrinsics.release(ring.decoded, end)
    intrinsics.restore_denormals(mode)


@nogil_kernel
def run_render_thread(stop: int, address: int, thread: int) -> None:
    """Be the worker of the render pool that has this index."""
    mode, state = intrinsics.flush_denormals(), state_at(address)
    seen = intrinsics.acquire(state.render_pool.started)
    while not intrinsics.wait_for_stop(stop, _WORKER_SLEEP_US):
        seen = render_pool.join_rounds(state.render_pool, state.tasks, thread, seen)
    intrinsics.restore_denormals(mode)


@nogil_kernel
def run_null_device(stop: int, gate: int, function: int, out: int, frames: int) -> None:
    """Be the audio thread: call the device callback by the clock, as a sound card would."""
    period_ns = 1e9 * frames / state_at(gate_at(gate).state).rate_hz
    due_ns = float(intrinsics.now_ns())
    while not intrinsics.wait_for_stop(stop, max(int((due_ns - intrinsics.now_ns()) / 1000), 0)):
        flags = 0
        if intrinsics.now_ns() - due_ns > _NULL_BUFFER_NS + period_ns:
            flags, due_ns = OUTPUT_UNDERFLOW, float(intrinsics.now_ns())
        intrinsics.call_callback(function, out, frames, flags, gate)
        due_ns += period_ns
