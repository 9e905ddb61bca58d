"""The FM voice kind. It has no model, and the note's parameters are its whole sound.

`interface.py` gives each function's thread.
"""

from ....base.jit import kernel
from ....voices import fm, fm_operators
from ....voices.dsp import rng
from ..modulation import amp_envelope
from ..modulation.amp_envelope import INAUDIBLE_GAIN
from ..modulation.note import Note, slide_offset
from .interface import RenderedTick

NAMES = ("fm",)
State = fm.FmVoice
Scratch = fm_operators.Scratch

_BRIGHTNESS_DB = 3.0  # Each unit of `latent_1` raises every modulation index by this much.
_FULL_BRIGHTNESS_DB = 6.0  # A `brightness` of 1 raises them by this much.
_CUTOFF_OCTAVES = 0.75  # Each unit of `latent_2` raises the low-pass filter by this much.


@kernel
def start(state: State, note: Note, model: int, random: rng.Rng, scratch: Scratch) -> None:
    """Begin a note. Under a note that already sounds, the envelopes skip ahead to its age."""
    _copy_controls(state, note)
    state.operators.random.state = rng.next_bits(random)
    fm.retrigger(state)
    if note.envelope.age_s > 0:
        state.note.is_released = False
        fm.advance_envelopes(state, note.values.fm, 1000 * note.envelope.age_s)
    fm.start(state, note.values.fm, 0.0, note.rate_hz, scratch)


@kernel
def render(state: State, note: Note, model: int, scratch: Scratch, out: RenderedTick) -> bool:
    """Render one tick. Under a patch of another kind, the operators keep their last settings."""
    if note.follows_patch and note.envelope.age_s > 0:
        _copy_controls(state, note)
        fm.update_controls(state, note.values.fm, note.gain, note.rate_hz, scratch)
    else:
        fm.ramp_level_only(state, note.gain)
    fm.render(state, scratch, out.tone)
    out.has_delay_send = fm.render_send(state, scratch, out.delay_send)
    return not (note.follows_patch and fm.has_decayed(state, note.values.fm, INAUDIBLE_GAIN))


@kernel
def _copy_controls(state: State, note: Note) -> None:
    """Pass the note's controls to the FM voice, and the operators' release time to the note."""
    controls, values = state.note, note.values
    controls.pitch = note.pitch.sounding
    controls.velocity = note.dynamics.force
    controls.brightness_db = _BRIGHTNESS_DB * (values.latent[0] + slide_offset(note))
    controls.brightness_db += _FULL_BRIGHTNESS_DB * values.brightness
    controls.cutoff_octaves = _CUTOFF_OCTAVES * values.latent[1]
    controls.is_released = note.envelope.stage >= amp_envelope.RELEASE
    amp_envelope.set_plain_shape(note.envelope, fm.release_ms(values.fm))
