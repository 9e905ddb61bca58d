"""Which voice a new note gets."""

from ....base.jit import Record, kernel
from ..modulation import amp_envelope
from . import life_cycle


@kernel
def free_voice(state: Record) -> int:
    cheapest = 0
    for number in range(state.polyphony):
        if state.voices[number].level.stage == amp_envelope.OFF:
            state.slots = max(state.slots, number + 1)
            return number
        if _worth(state.voices[number]) < _worth(state.voices[cheapest]):
            cheapest = number
    # The stolen note's whole fade goes into the mix now, which frees its voice at once.
    stolen = state.voices[cheapest]
    amp_envelope.leave(stolen.level, amp_envelope.CUT)
    while stolen.level.stage != amp_envelope.OFF:
        life_cycle.tick(state, stolen)
    return cheapest


@kernel
def _worth(note: Record) -> float:
    """Steal the quietest released note, then the oldest under the pedal, then the oldest held.

    The accompanist's come last.
    """
    if note.level.stage >= amp_envelope.RELEASE:
        return note.velocity_gain * note.level.gain
    return note.serial + (2.0**48 if note.key_down else 1.0) + 2.0**49 * note.led
