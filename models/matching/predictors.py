"""Claesson's two ways to predict an FM patch from the features of a note.

The concurrent predictor is one network for all parameters. The sequential predictor is a chain:
a classifier for the number of modulators, a network for that many modulators, and a network for
the carrier and the filters.

Each frequency ratio is classified rather than regressed, because the mean of two likely ratios is
seldom a good ratio.
"""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats, Ints
from ...voices import envelope_grid
from ..analysis import mel
from ..analysis.timing import RATE_HZ
from ..nn import layers
from . import frames, param_vector
from .note import RecordedNote
from .param_vector import ENVELOPE_NAMES, INDEX, RATIO_CLASSES
from .weights import Weights

FEATURE_TIMES_S = np.array([0.02, 0.06, 0.13, 0.25, 0.45, 0.8, 1.4])
_HARMONICS, _MEL_BANDS = 32, 20
_TOP_HZ, _RANGE_DB = 16_000, 80.0


class OutputLayout(NamedTuple):
    """Which elements of the parameter vector a network predicts.

    The network outputs one value for each of `value_indexes`, and then RATIO_CLASSES scores for
    each of `ratio_indexes`.
    """

    value_indexes: list[int]
    ratio_indexes: list[int]

    @property
    def size(self) -> int:
        """The number of the network's outputs."""
        return len(self.value_indexes) + RATIO_CLASSES * len(self.ratio_indexes)


def modulator_layout(modulator_count: int) -> OutputLayout:
    """Return the layout of the network that predicts the modulators nearest to the carrier."""
    operators = range(4 - modulator_count, 4)
    names = ("index", "feedback", *ENVELOPE_NAMES)
    return OutputLayout(
        value_indexes=[INDEX[f"{name}_{n}"] for n in operators for name in names],
        ratio_indexes=[INDEX[f"ratio_{n}"] for n in operators],
    )


_CARRIER_NAMES = [f"{name}_4" for name in ("feedback", "noise", *ENVELOPE_NAMES)]
CARRIER_LAYOUT = OutputLayout(
    [INDEX[name] for name in (*_CARRIER_NAMES, "lowpass", "highpass")], []
)
_ALL_MODULATORS = modulator_layout(param_vector.MODULATORS)
CONCURRENT_LAYOUT = OutputLayout(
    _ALL_MODULATORS.value_indexes + CARRIER_LAYOUT.value_indexes, _ALL_MODULATORS.ratio_indexes
)


def spectral_features(powers: Floats, pitches: Floats) -> Floats:
    """Return the networks' inputs (notes, features) from power spectra (notes, times, bins).

    The features are the levels at the harmonics and in mel bands at each time, and the pitch.
    """
    harmonic_hz = envelope_grid.midi_to_hz(pitches)[:, None] * np.arange(1, _HARMONICS + 1)
    positions = harmonic_hz * frames.FRAME_SIZE / RATE_HZ
    bins = np.rint(positions).astype(int)[:, None].clip(1, powers.shape[-1] - 2)
    main_lobes = [np.take_along_axis(powers, bins + offset, 2) for offset in (-1, 0, 1)]
    is_in_range = positions * RATE_HZ / frames.FRAME_SIZE < _TOP_HZ
    harmonics = np.sum(main_lobes, axis=0) * is_in_range[:, None]
    bands = mel.band_powers(powers, _MEL_BANDS, RATE_HZ, _TOP_HZ)
    combined = np.concatenate([harmonics, bands], axis=2).reshape(len(powers), -1)
    levels_db = 10 * np.log10(combined / (combined.max(axis=1, keepdims=True) + 1e-30) + 1e-30)
    scaled = 3 * (1 + levels_db / _RANGE_DB).clip(0) - 1
    return np.column_stack([scaled, (pitches - 64) / 12]).astype(np.float32)


def note_features(note: RecordedNote) -> Floats:
    """Return one row of features. A short note's last held frame stands in for later times."""
    times_s = FEATURE_TIMES_S.clip(max=max(note.held_s - 0.03, FEATURE_TIMES_S[0]))
    powers = frames.power_spectra(frames.from_sound(note.sound, times_s))
    return spectral_features(powers[None], np.array([note.pitch]))


def _write_outputs(
    vectors: Floats, layout: OutputLayout, outputs: Floats, rng: np.random.Generator | None
) -> None:
    """Write one row of a network's outputs into every parameter vector.

    With `rng`, each vector draws its ratios by their probabilities. Without, it gets the likeliest.
    """
    value_count = len(layout.value_indexes)
    vectors[:, layout.value_indexes] = outputs[:, :value_count].clip(0, 1)
    scores = outputs[:, value_count:].reshape(len(outputs), -1, RATIO_CLASSES)
    if rng:
        scores = scores + rng.gumbel(size=(len(vectors), *scores.shape[1:]))
    vectors[:, layout.ratio_indexes] = param_vector.encode_ratio(1 + scores.argmax(axis=2))


def predict_concurrent(
    weights: Weights, features: Floats, count: int = 1, rng: np.random.Generator | None = None
) -> Floats:
    """Return `count` parameter vectors from the concurrent network, for one row of features.

    With `rng`, the ratios are drawn by their probabilities. Without, the likeliest are chosen.
    """
    vectors = param_vector.default_vectors(count)
    outputs = layers.run_layers(weights["concurrent"], features)
    _write_outputs(vectors, CONCURRENT_LAYOUT, outputs, rng)
    return vectors


def predict_modulator_count(weights: Weights, features: Floats) -> Ints:
    """Return the likeliest number of modulators, 0 to 3, for each row of features."""
    return layers.run_layers(weights["classifier"], features).argmax(axis=1)


def predict_sequential(
    weights: Weights,
    features: Floats,
    modulator_count: int,
    count: int = 1,
    rng: np.random.Generator | None = None,
) -> Floats:
    """Return `count` parameter vectors from the sequential networks, for one row of features.

    With `rng`, the ratios are drawn by their probabilities. Without, the likeliest are chosen.
    """
    vectors = param_vector.default_vectors(count)
    if modulator_count:
        outputs = layers.run_layers(weights[f"modulators_{modulator_count}"], features)
        _write_outputs(vectors, modulator_layout(modulator_count), outputs, rng)
    inputs = carrier_inputs(np.repeat(features, count, axis=0), vectors)
    outputs = layers.run_layers(weights["finish"], inputs)
    vectors[:, CARRIER_LAYOUT.value_indexes] = outputs.clip(0, 1)
    return vectors


def carrier_inputs(features: Floats, vectors: Floats) -> Floats:
    """Return the inputs of the carrier's network: the features, then the modulators' parameters."""
    modulators = vectors[:, _ALL_MODULATORS.value_indexes + _ALL_MODULATORS.ratio_indexes]
    return np.hstack([features, modulators], dtype=np.float32)
