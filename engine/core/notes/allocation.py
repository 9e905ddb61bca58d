"""Voice allocation and stealing. Audio thread."""

from ....base.jit import kernel
from ..modulation import amp_envelope
from . import life_cycle
from .state import Voice, VoiceState


@kernel
def allocate(state: VoiceState) -> int:
    """Return the index of a free voice. If there is none, steal the one of lowest priority."""
    lowest = 0
    for index in range(state.polyphony):
        if state.voices[index].envelope.stage == amp_envelope.OFF:
            state.voice_end = max(state.voice_end, index + 1)
            return index
        if _priority(state.voices[index]) < _priority(state.voices[lowest]):
            lowest = index
    # The stolen note's whole fade goes into the mix now, which frees its voice at once.
    stolen = state.voices[lowest]
    amp_envelope.cut(stolen.envelope)
    while stolen.envelope.stage != amp_envelope.OFF:
        life_cycle.tick(state, stolen)
    return lowest


@kernel
def _priority(voice: Voice) -> float:
    """Return a number that is lowest for the voice to steal first.

    The order is: the quietest released note, the oldest that only a pedal holds, the oldest whose
    key is down, and last the accompanist's notes.
    """
    if voice.envelope.stage >= amp_envelope.RELEASE:
        return voice.velocity_gain * voice.envelope.gain
    return (
        voice.serial + (2.0**48 if voice.is_key_down else 1.0) + 2.0**49 * voice.is_follower_driven
    )
