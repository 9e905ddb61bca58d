"""The engine's state, as one record that is allocated before the first block.

Models, tables, the recorder's buffer, the MIDI ports and the follower lie outside it, and it holds
their addresses.
"""

import numpy as np

from ...base.jit import Records, address_of, array, new_record, record_at
from ...base.units import TICK
from ...models.spectral import anne
from ...patches.parameters import OUTPUTS, PARTS
from ...voices import noise
from .events.device_clock import DeviceClock
from .events.event_queue import NEVER, EventQueue
from .events.event_types import DerivedEvents, TimedEvent
from .kinds import registry
from .mixer import output
from .notes import allocation
from .performer.accompanist_lines import LINES, Line
from .performer.state import NO_KEY, PerformerState
from .threads.record_ring import RecordRing

DEFAULT_TEMPO_BPM = 120.0
_DECODE_PERIOD_S = 0.021


class State(PerformerState):
    """The performer's state, with what only the callback and the block loop need."""

    event_queue: EventQueue
    clock: DeviceClock
    record_ring: RecordRing
    lines: Records[Line] = array(Line, LINES)
    # The MIDI handler's C function and its state. They are set before the first MIDI event is sent.
    midi_function: int
    midi_state: int
    derived_events: DerivedEvents
    derived_event: TimedEvent  # the one of them that is being handled, for one part
    # Only the audio thread writes these. A load is the callback's time as a fraction of real time.
    load: float
    xruns: int
    # These count only a device's blocks, and only the CPU time of the audio thread itself.
    peak_load: float
    overruns: int


state_at = record_at(State)


def new_state(rate_hz: int, polyphony: int, output_pairs: int, seed: int, tasks: int) -> State:
    """Return the state of a silent engine. `tasks` is the address of the task function."""
    state = new_record(State)
    state.rate_hz, state.tick_s, state.polyphony = rate_hz, TICK / rate_hz, polyphony
    state.decode_frames = TICK * max(round(_DECODE_PERIOD_S / state.tick_s), 2)
    state.output_pairs, state.capacity = output_pairs, allocation.capacity(polyphony)
    state.tempo.beats_per_frame = DEFAULT_TEMPO_BPM / 60 / rate_hz
    state.tasks.function, state.tasks.state = tasks, address_of(state)
    seeds = np.random.SeedSequence(seed).generate_state(1 + OUTPUTS + PARTS, np.uint64)
    state.random.state = seeds[0]
    for pair in range(output_pairs):
        output.prepare(state.outputs[pair], rate_hz, seeds[1 + pair])
    for part in range(PARTS):
        noise.prepare(state.effects[part].noise_spectrum, rate_hz, seeds[-1 - part] + np.uint64(1))
    anne.prepare(state.effect_scratch, rate_hz)
    registry.prepare(state.scratch[0])
    state.parts["sources"]["seed"] = seeds[-PARTS:] >> np.uint64(2)
    state.keyboards["last_key"][:] = state.keyboards["glide_key"][:] = NO_KEY
    state.next_lift_frame = NEVER
    return state
