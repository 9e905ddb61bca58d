"""One block of output, of any length.

A block is cut into spans at its events and at every TICK samples of the engine's own count. All
that happens is tied to those frames, so the sound does not depend on the block size.
"""

import numpy as np

from ...base.jit import Record, kernel
from ...patches.parameters import PARTS
from ...voices.harmonic import TICK
from . import (
    actions,
    controls,
    crew,
    decoding,
    echo,
    effect,
    events,
    feed,
    labour,
    level,
    lines,
    modulation,
    output,
    sources,
    tap,
    voice,
)
from .system import call_back, release

_FRAMES_A_NOTE = 4  # of a live block, for each note that may start in it
_FEWEST_NOTES = 16


@kernel
def process(state: Record, out: int, frames: int) -> None:
    """Write interleaved float32 to the address `out`."""
    first, end = state.frame, state.frame + frames
    state.block_frames = frames
    most_notes = max(frames // _FRAMES_A_NOTE, _FEWEST_NOTES) if state.has_decoder_thread else 2**62
    events.receive(state.event_queue, first, most_notes)
    _apply_due_events(state)
    while state.frame < end:
        _apply_due_events(state)
        if state.frame % TICK == 0:
            _tick(state, end - state.frame)
        stop = min(end, events.next_frame(state.event_queue), (state.frame // TICK + 1) * TICK)
        _tick_voices(state, stop)
        _output(state, out + 8 * state.pairs * (state.frame - first), stop - state.frame)
        state.frame = stop
    tap.write(state.record_ring, out, 2 * state.pairs * frames)


@kernel
def _apply_due_events(state: Record) -> None:
    while events.next_frame(state.event_queue) <= state.frame:
        actions.apply(state, events.pop(state.event_queue, state.frame))


@kernel
def _tick(state: Record, frames_left: int) -> None:
    for pair in range(state.pairs):
        output.tick(state.outputs[pair], state.frame, state.rate_hz)
    if state.listener:
        call_back(state.listener, 0, frames_left, 0, state.listener_data)
        lines.play(state)
    feed.read_tick(state.input_ring, frames_left, state.rate_hz)
    beat = sources.beat_at(state.tempo, state.frame)
    for number in range(PARTS):
        controls.ramp(state.parts[number], state.tick_s)
        modulation.step_part(state.parts[number], beat, state.tick_s)
        echo.tick(state, state.delays[number], state.parts[number].values)
        effect.tick(state, number)
    while state.slots and state.voices[state.slots - 1].level.stage == level.OFF:
        state.slots -= 1
    _exchange_envelopes(state)
    if state.frame % state.outputs[0].bus.hop == 0:
        _make_noise(state)


@kernel
def _tick_voices(state: Record, stop: int) -> None:
    """A crew makes their ticks side by side. They are mixed in order, so the sound is the same."""
    shared, due = crew.is_useful(state.render_pool, state.sounding), 0
    for number in range(state.slots):
        note = state.voices[number]
        if note.level.stage == level.OFF or note.next_frame >= stop:
            continue
        if shared:
            voice.follow_patch(state, note)
            state.render_pool.voices[due] = number
            due += 1
        else:
            voice.tick(state, note)
    if due:
        crew.run(state, labour.MAKE, due)
    for place in range(due):
        voice.deliver(state, state.voices[state.render_pool.voices[place]])


@kernel
def _exchange_envelopes(state: Record) -> None:
    for _ in range(decoding.finished(state.jobs)):
        voice.take_envelopes(state, decoding.collect(state.jobs))
    for number in range(state.slots):
        if state.voices[number].level.stage != level.OFF:
            voice.ask_for_envelopes(state, number)
    jobs = state.jobs
    if not state.has_decoder_thread and jobs.decoded.count < jobs.written.count:
        if crew.is_useful(state.render_pool, jobs.written.count - jobs.decoded.count):
            crew.run(state, labour.DECODE, jobs.written.count)
        else:
            labour.decode(state, jobs.written.count, 0, 1, 0)
        release(jobs.decoded, jobs.written.count)


@kernel
def _make_noise(state: Record) -> None:
    for number in range(state.slots):
        note = state.voices[number]
        if level.OFF < note.level.stage < level.CUT:
            voice.add_noise(note, state.outputs[note.output], state.effects[note.part])
    for number in range(PARTS):
        effect.make_noise(state.effects[number], state.frame)
    for pair in range(state.pairs):
        output.make_noise(state.outputs[pair], state.frame)


@kernel
def _output(state: Record, address: int, frames: int) -> None:
    for n in range(frames):
        state.last_output[np.uint64(state.frame + n) % np.uint64(TICK)] = 0
    for pair in range(state.pairs):
        output.write(state.outputs[pair], state, address + 8 * pair, frames)
    state.master_cut = min(state.master_cut + frames * state.master_step, 1.0)
