"""Striking a string or a bar that still rings. Audio thread.

The new strike takes over from the earlier ones. The loudest of those loses more the harder the new
blow is, so a soft repeat does not silence a loud note. Any other ends quickly, which bounds both
the voices and the level of a key that is repeated under the pedal.
"""

from ....base.jit import inlined, kernel
from ..modulation import amp_envelope
from ..notes import gains
from ..notes.state import Voice, VoiceState

_SAME_KEY_SEMITONES = 0.01
_GREATEST_LOSS = 0.75  # A blow takes at most this fraction of the amplitude that still rings.


@kernel
def take_over(state: VoiceState, new: Voice) -> None:
    """Quieten the earlier strikes of a new note's key. Those whose key is down are other notes.

    If the sostenuto pedal holds the key's damper up, it holds the new note too.
    """
    loudest_level, loudest_group, is_sostenuto_held = 0.0, -1, False
    for index in range(state.voice_end):
        voice = state.voices[index]
        if _is_earlier_strike(voice, new):
            is_sostenuto_held |= voice.is_sostenuto_held != 0
            if gains.ringing_level(voice) > loudest_level:
                loudest_level, loudest_group = gains.ringing_level(voice), voice.unison_group
    for index in range(state.voice_end if loudest_level else 0):
        voice = state.voices[index]
        if voice.unison_group == new.unison_group:
            voice.is_sostenuto_held = is_sostenuto_held
        if not _is_earlier_strike(voice, new):
            continue
        if voice.unison_group == loudest_group:
            force = min(gains.ringing_level(new) / loudest_level, 1.0)
            voice.target_velocity_gain *= 1 - _GREATEST_LOSS * force
        else:
            amp_envelope.release_fast(voice.envelope)


@inlined
def _is_earlier_strike(voice: Voice, new: Voice) -> bool:
    """Return whether a voice rings on the new note's key, and is not yet ending."""
    envelope = voice.envelope
    if voice.is_key_down or voice.is_follower_driven or not envelope.is_struck:
        return False
    is_ringing = amp_envelope.OFF < envelope.stage < amp_envelope.CUT
    is_same = voice.part == new.part and abs(voice.pitch.key - new.pitch.key) < _SAME_KEY_SEMITONES
    return is_same and is_ringing and not envelope.has_fast_release
