"""The FM voice kind. It needs no model, and nothing of the decoder thread."""

from ....base.jit import Floats, Record, kernel
from ....voices import fm
from ....voices.dsp import rng
from ..modulation import amp_envelope, note_expression

_BRIGHTNESS_DB, _OCTAVES = 3.0, 0.75  # for each step of `latent_1`, and of `latent_2`


@kernel
def _play(voice: Record) -> None:
    playing, values = voice.fm.note, voice.values
    playing.pitch = voice.pitch.sounding
    playing.velocity = note_expression.timbre_velocity(voice)
    playing.brightness_db = _BRIGHTNESS_DB * (values.latent[0] + note_expression.slid(voice))
    playing.cutoff_octaves = _OCTAVES * values.latent[1]
    playing.released = voice.level.stage >= amp_envelope.RELEASE
    amp_envelope.set_plain(voice.level, fm.release_ms(values.fm))


@kernel
def start(state: Record, voice: Record, scratch: Record) -> None:
    _play(voice)
    voice.fm.operators.random.state = rng.next_bits(state.random)
    fm.retrigger(voice.fm)
    if voice.level.age_s > 0:  # the patch has changed under it
        voice.fm.note.released = False
        fm.advance_envelopes(voice.fm, voice.values.fm, 1000 * voice.level.age_s)
    fm.start(voice.fm, voice.values.fm, 0.0, state.rate_hz, scratch)


@kernel
def render(
    voice: Record, loudness: float, current: bool, rate_hz: float, scratch: Record, out: Floats
) -> None:
    if current and voice.level.age_s > 0:
        _play(voice)
        fm.update_controls(voice.fm, voice.values.fm, loudness, rate_hz, scratch)
    else:
        fm.ramp_level_only(voice.fm, loudness)
    fm.render(voice.fm, scratch, out)
    voice.delays = fm.render_send(voice.fm, scratch, voice.echo_tick)
