"""The networks' inputs and targets, from scenes."""

import numpy as np

from ....base.jit import Floats
from ....base.units import hz_to_midi
from ...nn.layers import Layer
from .. import candidates, levels, melody, spectra, timbre
from .scenes import Scene

_PITCH_TOLERANCE = 0.5  # A candidate within this many semitones of the label is right.
_PITCH_FRAMES = 200  # A scene gives at most this many frames.
_RUNS_PER_FRAME, _RUN_BINS = 2, 5  # An example is a run of neighbouring bins.
_FLOOR_DB = -78.0  # Errors do not count further than this below the instrument's strongest bin.


def for_pitch(scene: Scene) -> tuple[Floats, ...]:
    """Return features (frames, COUNT, features), and which choices are right (frames, COUNT + 1).

    The last choice is that the instrument is silent. Frames with no right choice are left out.
    """
    found = candidates.find(spectra.analyse(scene.mixture), scene.model)
    errors = np.abs(found.pitch - hz_to_midi(np.maximum(scene.f0_hz, 1))[:, None])
    is_right = np.column_stack([errors < _PITCH_TOLERANCE, scene.f0_hz == 0])
    rows = np.flatnonzero(is_right.any(axis=1))[:: 1 + len(is_right) // _PITCH_FRAMES]
    return found.features[rows].astype(np.float16), is_right[rows].astype(np.float16)


def for_levels(
    scene: Scene, pitch_network: tuple[Layer, ...], rng: np.random.Generator
) -> tuple[Floats, ...] | None:
    """Return features (runs, bins, features), and the mixture's and the instrument's power.

    The powers are (runs, bins), in units of the floor. The runs are about evenly spread on the mel
    scale. If no note is found, there is nothing to learn and the result is None.
    """
    mixture = spectra.analyse(scene.mixture)
    line = melody.track(mixture, scene.model, pitch_network)
    if not line.voiced.any():
        return None
    fitted = timbre.fit(mixture, line, scene.model)
    played = spectra.transform(timbre.play(fitted, line, len(scene.mixture)))
    runs = _RUNS_PER_FRAME * len(played)
    frames = rng.integers(len(played), size=(runs, 1))
    first = np.rint(np.geomspace(20, len(spectra.BIN_HZ) + 20 - _RUN_BINS, runs) - 20).astype(int)
    bins = frames, np.maximum(first[:, None] + np.arange(_RUN_BINS) - 1, 0)
    features = levels.features(mixture, line, fitted, played).inputs(bins).transpose(1, 2, 0)
    wanted = spectra.power_of(spectra.transform(scene.instrument))
    floor = wanted.max() * 10 ** (_FLOOR_DB / 10)
    return features.astype(np.float16, order="C"), mixture.power[bins] / floor, wanted[bins] / floor
