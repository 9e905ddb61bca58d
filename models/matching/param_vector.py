"""An FM patch as a vector of numbers from 0 to 1, in which equal steps are about equally audible.

Operators 1 to 3 are the modulators, and operator 4 is the carrier. A batch of vectors has the
shape (patches, len(NAMES)).
"""

import numpy as np

from ...base.jit import Floats, Ints
from ...voices import envelope_grid, fm
from ...voices.dsp import filters

ENVELOPE_NAMES = ("attack", "decay", "sustain")
_MODULATOR_NAMES = ("ratio", "fine", "index", "feedback", "mix", *ENVELOPE_NAMES)
_CARRIER_NAMES = ("feedback", "noise", "mix", *ENVELOPE_NAMES)
MODULATORS = 3
NAMES = (
    *(f"{name}_{n}" for n in range(1, MODULATORS + 1) for name in _MODULATOR_NAMES),
    *(f"{name}_4" for name in _CARRIER_NAMES),
    *("lowpass", "lowpass_resonance", "highpass", "highpass_resonance", "sweep"),
    *("release", "algorithm"),
)
INDEX = {name: index for index, name in enumerate(NAMES)}
RATIO_CLASSES = 9  # The networks predict ratios from 1 to 9, as in Claesson's patches.
_MAX_RATIO = 16  # The search may go this high.
_RATIO_WEIGHTS = 1 / np.arange(1, RATIO_CLASSES + 1)
_RATIO_PROBABILITIES = _RATIO_WEIGHTS / np.sum(_RATIO_WEIGHTS)


def encode_ratio(ratio: np.ndarray) -> Floats:
    """Return the vector elements that stand for whole frequency ratios."""
    return np.sqrt((ratio - 0.5) / _MAX_RATIO)


def decode_ratio(element: Floats) -> Floats:
    """Return the whole frequency ratios that vector elements stand for."""
    return np.clip(np.ceil(_MAX_RATIO * element**2), 1, None)


def encode_algorithm(number: np.ndarray | int) -> Floats:
    """Return the vector elements that stand for algorithms, which are numbered from 1."""
    return (np.asarray(number) - 0.5) / len(fm.ALGORITHMS)


def default_vectors(count: int) -> Floats:
    """Return `count` copies of the patch that predictions and random draws start from.

    Its algorithm is Claesson's chain of operators. Only the carrier sounds, and every index is 0.
    """
    vectors = np.zeros((count, len(NAMES)))
    for name, index in INDEX.items():
        vectors[:, index] = 0.5 * name.startswith(("fine", "sweep", "release", *ENVELOPE_NAMES))
    vectors[:, [INDEX["mix_4"], INDEX["lowpass"]]] = 1
    vectors[:, INDEX["algorithm"]] = encode_algorithm(1)
    return vectors


def draw_random(count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Return random vectors, drawn after Claesson's method, and each one's number of modulators."""
    vectors, modulator_counts = default_vectors(count), rng.integers(0, MODULATORS + 1, count)
    for n in range(1, MODULATORS + 2):
        draws: dict[str, Floats] = {
            "feedback": rng.random(count),
            "attack": rng.uniform(0, 0.85, count),
            "decay": rng.uniform(0.2, 1, count),
            "sustain": rng.random(count) ** 0.5,
        }
        if n <= MODULATORS:
            ratios = 1 + rng.choice(RATIO_CLASSES, count, p=_RATIO_PROBABILITIES)
            draws["ratio"] = encode_ratio(ratios)
            draws["index"] = rng.uniform(0.3, 0.8, count)
        is_active = n > MODULATORS - modulator_counts
        for name, values in draws.items():
            vectors[is_active, INDEX[f"{name}_{n}"]] = values[is_active]
    vectors[:, INDEX["noise_4"]] = rng.uniform(0, 0.7, count)
    vectors[:, INDEX["lowpass"]] = rng.uniform(0.1, 1.3, count).clip(max=1)
    vectors[:, INDEX["highpass"]] = rng.uniform(-0.7, 0.7, count).clip(min=0)
    return vectors, modulator_counts


def to_settings(vectors: Floats, pitch: Floats | float, release_ms: float = 300.0) -> Floats:
    """Return a row of the values of `fm.PARAMETER_NAMES` for each vector, played at `pitch`.

    The filters follow the key, so that the timbre holds at any pitch.
    """
    columns, f0_hz = dict(zip(NAMES, vectors.T, strict=True)), envelope_grid.midi_to_hz(pitch)
    values = {"op_4_ratio": 1, "op_4_noise_db": 80 * columns["noise_4"] - 70}
    for n in range(1, MODULATORS + 1):
        values[f"op_{n}_ratio"] = decode_ratio(columns[f"ratio_{n}"]) + columns[f"fine_{n}"] - 0.5
        values[f"op_{n}_index"] = 10 * columns[f"index_{n}"] ** 3
        values[f"op_{n}_mix"] = (1.2 * columns[f"mix_{n}"] - 0.2).clip(0, 1) ** 3
        values[f"op_{n}_noise_db"] = fm.SILENT_DB
    # The carrier gives the note its pitch, so its mix never falls to 0.
    values["op_4_mix"] = 0.05 + 0.95 * columns["mix_4"] ** 3
    for n in range(1, MODULATORS + 2):
        values[f"op_{n}_feedback"] = (1.4 * columns[f"feedback_{n}"] - 0.4).clip(0, 1)
        values[f"op_{n}_attack_ms"] = 2 * 1_000 ** columns[f"attack_{n}"]
        values[f"op_{n}_decay_ms"] = 30 * 1_000 ** columns[f"decay_{n}"]
        values[f"op_{n}_sustain_db"] = fm.SILENT_DB * (1 - columns[f"sustain_{n}"]) ** 3
        # An operator that only modulates gets three times the release. Otherwise the note would
        # go dull as soon as the key lifts.
        release_factor = 9 ** (columns["release"] - 0.5) * (1 + 2 * (values[f"op_{n}_mix"] < 0.05))
        values[f"op_{n}_release_ms"] = release_ms * release_factor
    min_cutoff_ratio = np.clip(f0_hz, 20, 4_000) / filters.OPEN_HZ
    values |= {
        "algorithm": np.ceil(columns["algorithm"] * len(fm.ALGORITHMS)).clip(1),
        "fm_key": pitch,
        "lowpass_hz": filters.OPEN_HZ * min_cutoff_ratio ** (1 - columns["lowpass"]),
        "lowpass_resonance": 0.6 * columns["lowpass_resonance"],
        "highpass_hz": np.clip(f0_hz / 4 * 32 ** columns["highpass"], 5, 8_000),
        "highpass_resonance": 0.6 * columns["highpass_resonance"],
        "filter_tracking": 1,
        "filter_envelope": 4,
        "filter_octaves": 2 * columns["sweep"] - 1,
    }
    settings = np.zeros((len(vectors), len(fm.PARAMETER_NAMES)))
    for index, name in enumerate(fm.PARAMETER_NAMES):
        settings[:, index] = values.get(name, 0)
    return settings
