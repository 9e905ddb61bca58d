"""A patch that morphs between two recorded notes, and a note played on it."""

import numpy as np

from ...base.jit import Floats
from ...models.analysis.timing import RATE_HZ
from ...models.matching.note import RecordedNote
from ...models.spectral import frames, morphing
from ...models.spectral.model import SpectralModel
from ...patches import parameters
from ...patches.patch import Patch, defaults
from ...patches.routes import Route
from ...voices import envelope_grid
from . import rendering


def note_spectrogram(note: RecordedNote) -> Floats:
    sound, f0_hz = frames.track_pitch(note.sound, RATE_HZ)
    is_near = np.abs(12 * np.log2(f0_hz / envelope_grid.midi_to_hz(note.pitch))) < 1.5
    held = frames.TrackedSound(
        sound, np.where(is_near, f0_hz, envelope_grid.midi_to_hz(note.pitch))
    )
    return frames.harmonic_spectrogram(held, note.held_s)


def build_patch(
    model: SpectralModel, a: RecordedNote, b: RecordedNote, pitch: float, mix: float
) -> Patch:
    """The modulation wheel moves the mix."""
    blend = morphing.blend(model, np.stack([note_spectrogram(a), note_spectrogram(b)]), pitch)
    values = {"morph": mix, "release_ms": _between(a.release_ms, b.release_ms, mix)}
    values |= {"vibrato_cents": _between(a.vibrato_cents, b.vibrato_cents, mix)}
    if speed_hz := max(a, b, key=lambda note: note.vibrato_cents).vibrato_hz:
        values["vibrato_hz"] = speed_hz
    rounded = {name: parameters.find(name).clamp(round(x, 3)) for name, x in values.items()}
    knob, own = Route("cc_1", "morph", 0.0, 1.0), defaults() | rounded | {"mod_wheel_cents": 0.0}
    return Patch(None, own, parameters.MORPH, spectra=blend, controllers=(knob,))


def render_morph(
    patch: Patch, a: RecordedNote, b: RecordedNote, pitch: float, rate_hz: int, seed: int = 0
) -> Floats:
    """Its length and its level also lie between theirs."""
    mix = float(patch.values["morph"])
    held_s = _between(a.held_s, b.held_s, mix)
    made = rendering.render_note(patch, pitch, held_s, rate_hz, seed)
    made = made[: np.flatnonzero(made).max(initial=0) + 1]
    first, last = (note.sound[: round(note.held_s * RATE_HZ)].std() + 1e-9 for note in (a, b))
    level = first ** (1 - mix) * last**mix * 10 ** (float(patch.values["gain_db"]) / 20)
    made *= level / (made[: round(held_s * rate_hz)].std() + 1e-20)
    return made / max(np.abs(made).max() / 0.99, 1)


def _between(first: float, last: float, mix: float) -> float:
    return first + (last - first) * mix
