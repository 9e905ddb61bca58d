"""Building a patch that morphs between two recorded notes, and rendering a note of it."""

import numpy as np

from ...base.jit import Floats
from ...base.units import db_to_gain, hz_to_midi, midi_to_hz
from ...models.analysis.timing import RATE_HZ
from ...models.matching.note import RecordedNote
from ...models.spectral import frames, morphing
from ...models.spectral.model import SpectralModel
from ...patches import parameters, voice_kinds
from ...patches.patch import Patch, defaults
from ...patches.routes import Route
from . import rendering

# Where the tracked pitch strays this far from the note's, the note's own pitch replaces it.
_MAX_DEVIATION_SEMITONES = 1.5
_MAX_PEAK = 0.99


def note_spectrogram(note: RecordedNote) -> Floats:
    """Return the harmonic spectrogram of a recorded note, which is what a morph model encodes."""
    sound, f0_hz = frames.track_pitch(note.sound, RATE_HZ)
    is_near = np.abs(hz_to_midi(f0_hz) - note.pitch) < _MAX_DEVIATION_SEMITONES
    tracked = frames.TrackedSound(sound, np.where(is_near, f0_hz, midi_to_hz(note.pitch)))
    return frames.harmonic_spectrogram(tracked, note.held_s)


def build_patch(
    model: SpectralModel, a: RecordedNote, b: RecordedNote, pitch: float, mix: float
) -> Patch:
    """Return a patch whose `morph` parameter leads from note `a`, at 0, to note `b`, at 1.

    `morph` starts at `mix`, and the modulation wheel moves it. The release time and the vibrato
    depth are interpolated at `mix`, and the vibrato rate is that of the deeper vibrato.
    """
    blend = morphing.blend(model, np.stack([note_spectrogram(a), note_spectrogram(b)]), pitch)
    values = {
        "morph": mix,
        "release_ms": _lerp(a.release_ms, b.release_ms, mix),
        "vibrato_cents": _lerp(a.vibrato_cents, b.vibrato_cents, mix),
    }
    if vibrato_hz := max(a, b, key=lambda note: note.vibrato_cents).vibrato_hz:
        values["vibrato_hz"] = vibrato_hz
    rounded = {name: parameters.find(name).clamp(round(x, 3)) for name, x in values.items()}
    patch_values = defaults() | rounded | {"mod_wheel_cents": 0.0}
    mod_wheel = Route("cc_1", "morph", 0.0, 1.0)
    return Patch(None, patch_values, voice_kinds.MORPH, spectra=blend, controllers=(mod_wheel,))


def render_morph(
    patch: Patch, a: RecordedNote, b: RecordedNote, pitch: float, rate_hz: int, seed: int = 0
) -> Floats:
    """Return a mono note of a morph patch, with a length and an RMS level between the two notes'.

    The patch's `gain_db` then applies, and the note is scaled down if it would clip.
    """
    mix = float(patch.values["morph"])
    held_s = _lerp(a.held_s, b.held_s, mix)
    sound = rendering.render_note(patch, pitch, held_s, rate_hz, seed)
    sound = sound[: np.flatnonzero(sound).max(initial=0) + 1]
    rms_a, rms_b = (note.sound[: round(note.held_s * RATE_HZ)].std() + 1e-9 for note in (a, b))
    target_rms = rms_a ** (1 - mix) * rms_b**mix * db_to_gain(float(patch.values["gain_db"]))
    sound *= target_rms / (sound[: round(held_s * rate_hz)].std() + 1e-20)
    return sound / max(np.abs(sound).max() / _MAX_PEAK, 1)


def _lerp(start: float, end: float, mix: float) -> float:
    """Return the linear interpolation from `start`, at a mix of 0, to `end`, at 1."""
    return start + (end - start) * mix
