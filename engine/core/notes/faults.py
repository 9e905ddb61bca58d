"""Ending a voice whose numbers have become NaN or infinite. Audio thread.

One such sample in a shared bus would stay in the reverb, and silence every other voice. So a voice
is checked before it is mixed, and a faulty one ends at once, with no fade.
"""

from ....base.jit import address_of, kernel
from ..threads.intrinsics import floats_at
from .state import Voice, VoiceState

_VOICE_FLOATS = Voice.dtype.itemsize // 4


@kernel
def end_faulty_voice(state: VoiceState, voice: Voice) -> None:
    """Count the fault, free the voice, and zero it, so that its next note inherits nothing.

    A zeroed voice is off, and has the serial of no note, so a job that is under way is ignored.
    """
    state.faults += 1
    state.parts[voice.part].voice_count -= 1
    state.voice_count -= 1
    memory = floats_at(address_of(voice))
    for n in range(_VOICE_FLOATS):
        memory[n] = 0
