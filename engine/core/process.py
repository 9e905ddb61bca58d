"""The block loop, which renders a block of any length. Audio thread.

A block is cut into spans at its events, and at every TICK frames of the engine's own count. All
that happens is tied to those frames, so the sound does not depend on the block size.
"""

from ...base.jit import kernel
from ...base.units import TICK
from ...patches.parameters import PARTS
from . import dispatch
from .events import event_queue
from .mixer import delay, insert_effect, master, output
from .modulation import amp_envelope, matrix, part_params, sources
from .notes import decoding, mixing, model_loading, voice_groups
from .performer import accompanist_lines, keyboard, timed_notes
from .state import State
from .threads import input_ring, record_ring
from .threads.intrinsics import call_callback, release

# A live block may start one note for every so many of its frames, and always the second number.
_FRAMES_PER_NOTE_START, _MIN_NOTE_STARTS = 2, 16


@kernel
def process(state: State, out: int, frames: int) -> None:
    """Write a block of interleaved float32 to the address `out`."""
    first, end, queue = state.frame, state.frame + frames, state.event_queue
    state.block_frames = frames
    live_note_starts = max(frames // _FRAMES_PER_NOTE_START, _MIN_NOTE_STARTS)
    event_queue.receive(queue, first, live_note_starts if state.has_decoder_thread else 2**62)
    _handle_due_events(state)  # A block of no frames handles its events too.
    release(queue.handled, queue.read.count)
    while state.frame < end:
        _handle_due_events(state)
        if state.frame % TICK == 0:
            _tick(state, end - state.frame)
        next_event = min(event_queue.next_frame(queue), state.next_lift_frame)
        stop = min(end, next_event, (state.frame // TICK + 1) * TICK)
        voice_groups.render_span(state, stop)
        if mixing.is_noise_due(state):
            _render_noise(state)
        address = out + master.PAIR_BYTES * state.output_pairs * (state.frame - first)
        master.write(state, address, stop - state.frame)
        state.frame = stop
    record_ring.write(state.record_ring, out, 2 * state.output_pairs * frames)


@kernel
def _handle_due_events(state: State) -> None:
    """Act on every event whose frame has come. Keys that lift by themselves go first."""
    if state.next_lift_frame <= state.frame:
        timed_notes.lift_due_keys(state)
    while event_queue.next_frame(state.event_queue) <= state.frame:
        dispatch.handle(state, event_queue.pop(state.event_queue, state.frame))


@kernel
def _tick(state: State, frames_left: int) -> None:
    """Advance all but the voices by one tick. `frames_left` is what remains of the block."""
    for pair in range(state.output_pairs):
        output.tick(state.outputs[pair], state.frame, state.rate_hz)
    if state.input_callback:
        call_callback(state.input_callback, 0, frames_left, 0, state.input_callback_data)
        accompanist_lines.play(state, state.lines)
    input_ring.read_tick(state.input_ring, frames_left, state.rate_hz)
    beat = sources.beat_at(state.tempo, state.frame)
    for index in range(PARTS):
        part = state.parts[index]
        part_params.smooth(part, state.tick_s)
        matrix.step_part(part, beat, state.tick_s)
        delay.tick(state, state.delays[index], part.values)
        insert_effect.tick(state, state.effects[index], index, state.effect_scratch)
    if state.has_decayed_voices:
        keyboard.end_decayed_notes(state)
    while state.voice_end and state.voices[state.voice_end - 1].envelope.stage == amp_envelope.OFF:
        state.voice_end -= 1
    model_loading.retire_unused_models(state)
    state.is_decoding_tick = state.frame % state.decode_frames == 0
    decoding.exchange_jobs(state)


@kernel
def _render_noise(state: State) -> None:
    """Render one window of the voices' summed noise, for each effect and output pair."""
    for index in range(PARTS):
        insert_effect.render_noise(state.effects[index], state.frame)
    for pair in range(state.output_pairs):
        output.render_noise(state.outputs[pair], state.frame)
