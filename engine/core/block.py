"""One block of output, of any length.

A block is cut into spans at its events and at every TICK samples of the engine's own count. All
that happens is tied to those frames, so the sound does not depend on the block size.
"""

import numpy as np

from ...voices import noise
from ...voices.harmonic import TICK
from ...voices.jit import Record, kernel
from . import controls, decoding, events, level, limiter, lines, mix, notes, room, tap, voice
from .system import call_back, floats_at, release


@kernel
def process(state: Record, out: int, frames: int) -> None:
    """Write interleaved stereo float32 to the address `out`."""
    first, end = state.frame, state.frame + frames
    state.block_frames = frames
    events.receive(state.inbox, first)
    _apply_due_events(state)
    release(state.inbox.settled, state.inbox.read.count)
    while state.frame < end:
        _apply_due_events(state)
        if state.frame % TICK == 0:
            _tick(state, end - state.frame)
        stop = min(end, events.next_frame(state.inbox), (state.frame // TICK + 1) * TICK)
        for number in range(state.slots):
            note = state.voices[number]
            if note.level.stage != level.OFF and note.next_frame < stop:
                voice.tick(state, note)
        _output(state, out + 8 * (state.frame - first), stop - state.frame)
        state.frame = stop
    tap.write(state.tap, out, frames)


@kernel
def _apply_due_events(state: Record) -> None:
    while events.next_frame(state.inbox) <= state.frame:
        notes.apply(state, events.pop(state.inbox))


@kernel
def _tick(state: Record, frames_left: int) -> None:
    room.tick(state.room, state.tone, state.frame, state.rate_hz)
    mix.advance(state.tone, state.frame)
    mix.advance(state.hiss, state.frame)
    if state.listener:
        call_back(state.listener, 0, frames_left, 0, state.listener_data)
        lines.play(state)
    for number in range(controls.PARTS):
        controls.ramp(state.parts[number], state.tick_s)
    while state.slots and state.voices[state.slots - 1].level.stage == level.OFF:
        state.slots -= 1
    _exchange_envelopes(state)
    if state.frame % state.bus.hop == 0:
        _make_noise(state)


@kernel
def _exchange_envelopes(state: Record) -> None:
    for _ in range(decoding.finished(state.jobs)):
        voice.take_envelopes(state, decoding.collect(state.jobs))
    for number in range(state.slots):
        if state.voices[number].level.stage != level.OFF:
            voice.ask_for_envelopes(state, number)
    if not state.threaded:
        decoding.work(state.jobs)


@kernel
def _make_noise(state: Record) -> None:
    """All voices share one noise, so the room gets it at their mean send."""
    power = sent = 0.0
    for number in range(state.slots):
        note = state.voices[number]
        if level.OFF < note.level.stage < level.CUT:
            own = voice.add_noise(state, note)
            power, sent = power + own, sent + own * note.send**2
    if power:
        noise.render(state.bus)
        mix.add_noise(state.hiss, state.frame, state.bus, 1.0)
    if sent:
        mix.add_noise(state.room.send, state.frame, state.bus, (sent / power) ** 0.5)


@kernel
def _output(state: Record, address: int, frames: int) -> None:
    out, first = floats_at(address), state.frame - state.tone.origin
    for n in range(frames):
        left = state.tone.left[first + n] + state.hiss.left[first + n]
        right = state.tone.right[first + n] + state.hiss.right[first + n]
        limited = limiter.step(state.limiter, left, right)
        state.master_cut = min(state.master_cut + state.master_step, 1.0)
        gain = (1 - state.master_cut) ** 2
        out[2 * n], out[2 * n + 1] = limited[0] * gain, limited[1] * gain
        state.played[np.uint64(state.frame + n) % np.uint64(TICK)] = out[2 * n] + out[2 * n + 1]
