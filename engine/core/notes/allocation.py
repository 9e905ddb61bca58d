"""Voice allocation and stealing. Audio thread."""

import math

from ....base.jit import kernel
from ..modulation import amp_envelope
from . import gains, life_cycle
from .state import Voice, VoiceState

# A pedalled piano needs more notes than an ensemble does, and most are faint and cheap. So from
# the default polyphony up, struck notes may bring the total to the second number.
_DEFAULT_POLYPHONY, _STRUCK_POLYPHONY = 64, 128
_KEY_DOWN_FACTOR = 4.0  # A struck note whose key is down counts as this much louder.


def capacity(polyphony: int) -> int:
    """Return how many voices an engine of this polyphony has, with those for struck notes."""
    return polyphony if polyphony < _DEFAULT_POLYPHONY else max(polyphony, _STRUCK_POLYPHONY)


@kernel
def allocate(state: VoiceState, is_struck: bool) -> int:
    """Return the index of a free voice. If there is none, steal the one of lowest priority.

    No more than `state.polyphony` voices play notes that are not struck.
    """
    is_limited = not is_struck and _unstruck_count(state) >= state.polyphony
    lowest, lowest_priority = 0, math.inf
    for index in range(state.voice_end if is_limited else state.capacity):
        voice = state.voices[index]
        if voice.envelope.stage == amp_envelope.OFF:
            if not is_limited:
                state.voice_end = max(state.voice_end, index + 1)
                return index
        elif not (is_limited and voice.envelope.is_struck) and _priority(voice) < lowest_priority:
            lowest, lowest_priority = index, _priority(voice)
    # The stolen note's whole fade goes into the mix now, which frees its voice at once.
    stolen = state.voices[lowest]
    amp_envelope.cut(stolen.envelope)
    while stolen.envelope.stage != amp_envelope.OFF:
        life_cycle.tick(state, stolen)
    return lowest


@kernel
def _unstruck_count(state: VoiceState) -> int:
    """Return how many voices play notes that are not struck, or 0 if few voices sound at all."""
    count = 0
    for index in range(state.voice_end if state.voice_count >= state.polyphony else 0):
        envelope = state.voices[index].envelope
        count += envelope.stage != amp_envelope.OFF and not envelope.is_struck
    return count


@kernel
def _priority(voice: Voice) -> float:
    """Return a number that is lowest for the voice to steal first.

    The order is: the quietest released or struck note, the oldest that only a pedal holds, the
    oldest whose key is down, and last the accompanist's notes.
    """
    if voice.envelope.stage >= amp_envelope.RELEASE:
        return voice.velocity_gain * voice.envelope.gain * voice.envelope.ring_gain
    if voice.envelope.is_struck and not voice.is_follower_driven:
        return gains.ringing_level(voice) * (_KEY_DOWN_FACTOR if voice.is_key_down else 1.0)
    return (
        voice.serial + (2.0**48 if voice.is_key_down else 1.0) + 2.0**49 * voice.is_follower_driven
    )
