"""The paper's two ways to guess a patch: one network for all, or several in sequence.

A ratio is chosen among classes, since the mean of two likely ratios is seldom a good one.
"""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ...voices import envelope_grid
from ..analysis import mel
from ..analysis.timing import RATE_HZ
from ..nn import layers
from . import frames, param_vector
from .note import RecordedNote
from .weights import Weights

TIMES_S = np.array([0.02, 0.06, 0.13, 0.25, 0.45, 0.8, 1.4])
_HARMONICS, _BANDS, _RANGE_DB = 32, 20, 80.0


class Outputs(NamedTuple):
    """A network's: a value for each of some genes, then each ratio's scores."""

    values: list[int]
    ratios: list[int]

    @property
    def size(self) -> int:
        return len(self.values) + param_vector.RATIOS * len(self.ratios)


def of_modulators(count: int) -> Outputs:
    numbers = range(4 - count, 4)
    names = [
        f"{name}_{n}" for n in numbers for name in ("index", "feedback", *param_vector.ENVELOPE)
    ]
    return Outputs(
        [param_vector.INDEX[name] for name in names],
        [param_vector.INDEX[f"ratio_{n}"] for n in numbers],
    )


_OF_CARRIER = [f"{name}_4" for name in ("feedback", "noise", *param_vector.ENVELOPE)]
FINISH = Outputs([param_vector.INDEX[name] for name in (*_OF_CARRIER, "lowpass", "highpass")], [])
CHAIN = of_modulators(param_vector.MODULATORS)
ALL = Outputs(CHAIN.values + FINISH.values, CHAIN.ratios)


def features(powers: Floats, pitches: Floats) -> Floats:
    """From (notes, times, bins): the spectrogram at the harmonics and in bands, and the pitch."""
    places = (
        envelope_grid.midi_to_hz(pitches)[:, None]
        * np.arange(1, _HARMONICS + 1)
        * frames.SIZE
        / RATE_HZ
    )
    bins = np.rint(places).astype(int)[:, None]
    last = powers.shape[-1] - 2
    near = [np.take_along_axis(powers, bins.clip(1, last) + side, 2) for side in (-1, 0, 1)]
    harmonics = np.sum(near, axis=0) * (places * RATE_HZ / frames.SIZE < 16_000)[:, None]
    both = np.concatenate([harmonics, mel.bands(powers, _BANDS, RATE_HZ, 16_000)], axis=2)
    both = both.reshape(len(powers), -1)
    level_db = 10 * np.log10(both / (both.max(axis=1, keepdims=True) + 1e-30) + 1e-30)
    scaled = 3 * (1 + level_db / _RANGE_DB).clip(0) - 1
    return np.column_stack([scaled, (pitches - 64) / 12]).astype(np.float32)


def note_features(note: RecordedNote) -> Floats:
    """A note that ends early is taken to stay as it last was."""
    times_s = TIMES_S.clip(max=max(note.held_s - 0.03, TIMES_S[0]))
    powers = frames.powers(frames.from_sound(note.sound, times_s))
    return features(powers[None], np.array([note.pitch]))


def _fill(
    patches: Floats, outputs: Outputs, given: Floats, random: np.random.Generator | None
) -> Floats:
    """With `random`, the ratios are drawn by their chances. Without, the likeliest are taken."""
    patches[:, outputs.values] = given[:, : len(outputs.values)].clip(0, 1)
    scores = given[:, len(outputs.values) :].reshape(len(given), -1, param_vector.RATIOS)
    if random:
        scores = scores + random.gumbel(size=(len(patches), *scores.shape[1:]))
    patches[:, outputs.ratios] = param_vector.of_ratio(1 + scores.argmax(axis=2))
    return patches


def predict_concurrent(
    weights: Weights, heard: Floats, count: int = 1, random: np.random.Generator | None = None
) -> Floats:
    """(count, genes) for one row of features."""
    return _fill(
        param_vector.plain(count), ALL, layers.run_layers(weights["concurrent"], heard), random
    )


def predict_modulator_count(weights: Weights, heard: Floats) -> np.ndarray:
    """How many each row of features seems to have."""
    return layers.run_layers(weights["classifier"], heard).argmax(axis=1)


def predict_sequential(
    weights: Weights,
    heard: Floats,
    used: int,
    count: int = 1,
    random: np.random.Generator | None = None,
) -> Floats:
    """Likewise, with so many modulators."""
    patches = param_vector.plain(count)
    if used:
        given = layers.run_layers(weights[f"modulators_{used}"], heard)
        _fill(patches, of_modulators(used), given, random)
    known = finish_inputs(np.repeat(heard, count, axis=0), patches)
    patches[:, FINISH.values] = layers.run_layers(weights["finish"], known).clip(0, 1)
    return patches


def finish_inputs(heard: Floats, patches: Floats) -> Floats:
    return np.hstack([heard, patches[:, CHAIN.values + CHAIN.ratios]], dtype=np.float32)
