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
# A note that is not struck has its serial number as its priority, plus those of these that apply.
_FIRST_PLAYER, _KEY_DOWN, _HIGHEST, _LOWEST, _FOLLOWER = (2.0**power for power in range(46, 51))


def capacity(polyphony: int) -> int:
    """Return how many voices an engine of this polyphony has, with those for struck notes."""
    return polyphony if polyphony < _DEFAULT_POLYPHONY else max(polyphony, _STRUCK_POLYPHONY)


@kernel
def allocate(state: VoiceState, is_struck: bool) -> int:
    """Return the index of a free voice. If there is none, steal the one of lowest priority.

    No more than `state.polyphony` voices play notes that are not struck.
    """
    is_limited = not is_struck and _unstruck_count(state) >= state.polyphony
    for index in range(0 if is_limited else state.capacity):
        if state.voices[index].envelope.stage == amp_envelope.OFF:
            state.voice_end = max(state.voice_end, index + 1)
            return index
    lowest, lowest_priority, (bass_key, top_key) = 0, math.inf, _outer_held_keys(state)
    for index in range(state.voice_end):
        voice = state.voices[index]
        if voice.envelope.stage != amp_envelope.OFF and not (
            is_limited and voice.envelope.is_struck
        ):
            priority = _priority(voice, bass_key, top_key)
            if priority < lowest_priority:
                lowest, lowest_priority = index, priority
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
def _outer_held_keys(state: VoiceState) -> tuple[float, float]:
    """Return the lowest and the highest of the notes that can be stolen last."""
    bass_key, top_key = math.inf, -math.inf
    for index in range(state.voice_end):
        voice = state.voices[index]
        if _can_be_outer(voice):
            bass_key, top_key = min(bass_key, voice.pitch.key), max(top_key, voice.pitch.key)
    return bass_key, top_key


@kernel
def _can_be_outer(voice: Voice) -> bool:
    """Return whether a key or a pedal holds a note, and the note has not nearly died away."""
    is_heard = amp_envelope.is_held(voice.envelope) and not amp_envelope.is_faint(voice.envelope)
    return is_heard and not voice.is_follower_driven


@kernel
def _priority(voice: Voice, bass_key: float, top_key: float) -> float:
    """Return a number that is lowest for the voice to steal first.

    The order is: the quietest released or struck note, the oldest that only a pedal holds, the
    oldest whose key is down, the highest held note, the lowest, and last the accompanist's notes.
    Within each of those, an ensemble's notes lose their other players before any note is lost.
    """
    if voice.envelope.stage >= amp_envelope.RELEASE:
        return voice.velocity_gain * voice.envelope.gain * voice.envelope.ring_gain
    priority = _FOLLOWER * voice.is_follower_driven
    if _can_be_outer(voice):
        priority += _LOWEST * (voice.pitch.key == bass_key) + _HIGHEST * (
            voice.pitch.key == top_key
        )
    if voice.envelope.is_struck and not priority:
        return gains.ringing_level(voice) * (_KEY_DOWN_FACTOR if voice.is_key_down else 1.0)
    priority += _KEY_DOWN * voice.is_key_down + _FIRST_PLAYER * (voice.unison_lag == 0)
    return priority + voice.serial + 1.0
