"""One block of output, of any length.

A block is cut into spans at its events and at every TICK samples of the engine's own count. All
that happens is tied to those frames, so the sound does not depend on the block size.
"""

import numpy as np

from ...base.jit import Record, kernel
from ...base.units import TICK
from ...patches.parameters import PARTS
from . import dispatch
from .events import event_queue
from .mixer import delay, insert_effect, output
from .modulation import amp_envelope, matrix, part_params, sources
from .notes import life_cycle
from .performer import accompanist_lines
from .threads import decoder_jobs, input_ring, record_ring, render_pool, voice_tasks
from .threads.intrinsics import call_back, release

_FRAMES_A_NOTE = 4  # of a live block, for each note that may start in it
_FEWEST_NOTES = 16


@kernel
def process(state: Record, out: int, frames: int) -> None:
    """Write interleaved float32 to the address `out`."""
    first, end = state.frame, state.frame + frames
    state.block_frames = frames
    most_notes = max(frames // _FRAMES_A_NOTE, _FEWEST_NOTES) if state.has_decoder_thread else 2**62
    event_queue.receive(state.event_queue, first, most_notes)
    _apply_due_events(state)
    while state.frame < end:
        _apply_due_events(state)
        if state.frame % TICK == 0:
            _tick(state, end - state.frame)
        stop = min(end, event_queue.next_frame(state.event_queue), (state.frame // TICK + 1) * TICK)
        _tick_voices(state, stop)
        _output(state, out + 8 * state.pairs * (state.frame - first), stop - state.frame)
        state.frame = stop
    record_ring.write(state.record_ring, out, 2 * state.pairs * frames)


@kernel
def _apply_due_events(state: Record) -> None:
    while event_queue.next_frame(state.event_queue) <= state.frame:
        dispatch.apply(state, event_queue.pop(state.event_queue, state.frame))


@kernel
def _tick(state: Record, frames_left: int) -> None:
    for pair in range(state.pairs):
        output.tick(state.outputs[pair], state.frame, state.rate_hz)
    if state.listener:
        call_back(state.listener, 0, frames_left, 0, state.listener_data)
        accompanist_lines.play(state)
    input_ring.read_tick(state.input_ring, frames_left, state.rate_hz)
    beat = sources.beat_at(state.tempo, state.frame)
    for number in range(PARTS):
        part_params.ramp(state.parts[number], state.tick_s)
        matrix.step_part(state.parts[number], beat, state.tick_s)
        delay.tick(state, state.delays[number], state.parts[number].values)
        insert_effect.tick(state, number)
    while state.slots and state.voices[state.slots - 1].level.stage == amp_envelope.OFF:
        state.slots -= 1
    _exchange_envelopes(state)
    if state.frame % state.outputs[0].bus.hop == 0:
        _make_noise(state)


@kernel
def _tick_voices(state: Record, stop: int) -> None:
    """A crew makes their ticks side by side. They are mixed in order, so the sound is the same."""
    shared, due = render_pool.is_useful(state.render_pool, state.sounding), 0
    for number in range(state.slots):
        note = state.voices[number]
        if note.level.stage == amp_envelope.OFF or note.next_frame >= stop:
            continue
        if shared:
            life_cycle.follow_patch(state, note)
            state.render_pool.voices[due] = number
            due += 1
        else:
            life_cycle.tick(state, note)
    if due:
        render_pool.run(state, voice_tasks.MAKE, due)
    for place in range(due):
        life_cycle.deliver(state, state.voices[state.render_pool.voices[place]])


@kernel
def _exchange_envelopes(state: Record) -> None:
    for _ in range(decoder_jobs.finished(state.jobs)):
        life_cycle.take_envelopes(state, decoder_jobs.collect(state.jobs))
    for number in range(state.slots):
        if state.voices[number].level.stage != amp_envelope.OFF:
            life_cycle.ask_for_envelopes(state, number)
    jobs = state.jobs
    if not state.has_decoder_thread and jobs.decoded.count < jobs.written.count:
        if render_pool.is_useful(state.render_pool, jobs.written.count - jobs.decoded.count):
            render_pool.run(state, voice_tasks.DECODE, jobs.written.count)
        else:
            voice_tasks.decode(state, jobs.written.count, 0, 1, 0)
        release(jobs.decoded, jobs.written.count)


@kernel
def _make_noise(state: Record) -> None:
    for number in range(state.slots):
        note = state.voices[number]
        if amp_envelope.OFF < note.level.stage < amp_envelope.CUT:
            life_cycle.add_noise(note, state.outputs[note.output], state.effects[note.part])
    for number in range(PARTS):
        insert_effect.make_noise(state.effects[number], state.frame)
    for pair in range(state.pairs):
        output.make_noise(state.outputs[pair], state.frame)


@kernel
def _output(state: Record, address: int, frames: int) -> None:
    for n in range(frames):
        state.last_output[np.uint64(state.frame + n) % np.uint64(TICK)] = 0
    for pair in range(state.pairs):
        output.write(state.outputs[pair], state, address + 8 * pair, frames)
    state.master_cut = min(state.master_cut + frames * state.master_step, 1.0)
