"""A patch as numbers from 0 to 1, in which equal steps are about equally audible."""

import numpy as np

from ...base.jit import Floats
from ...voices import envelope_grid, fm
from ...voices.dsp import filters

ENVELOPE = ("attack", "decay", "sustain")
_OF_MODULATOR = ("ratio", "fine", "index", "feedback", "mix", *ENVELOPE)
_OF_CARRIER = ("feedback", "noise", "mix", *ENVELOPE)
MODULATORS = 3
NAMES = (
    *(f"{name}_{n}" for n in range(1, MODULATORS + 1) for name in _OF_MODULATOR),
    *(f"{name}_4" for name in _OF_CARRIER),
    *("lowpass", "lowpass_resonance", "highpass", "highpass_resonance", "sweep"),
    *("release", "algorithm"),
)
INDEX = {name: place for place, name in enumerate(NAMES)}
RATIOS = 9  # the highest in the paper's patches
_HIGHEST_RATIO = 16
_RATIO_CHANCES = 1 / np.arange(1, RATIOS + 1) / np.sum(1 / np.arange(1, RATIOS + 1))


def of_ratio(ratio: np.ndarray) -> Floats:
    return np.sqrt((ratio - 0.5) / _HIGHEST_RATIO)


def ratio_of(gene: Floats) -> np.ndarray:
    return np.clip(np.ceil(_HIGHEST_RATIO * gene**2), 1, None)


def of_algorithm(number: np.ndarray | int) -> Floats:
    return (np.asarray(number) - 0.5) / len(fm.ALGORITHMS)


def plain(count: int) -> Floats:
    """(count, genes): the paper's chain, with operator 4 alone heard and no modulator at work."""
    genes = np.zeros((count, len(NAMES)))
    for name, place in INDEX.items():
        genes[:, place] = 0.5 * name.startswith(("fine", "sweep", "release", *ENVELOPE))
    genes[:, [INDEX["mix_4"], INDEX["lowpass"]]] = 1
    genes[:, INDEX["algorithm"]] = of_algorithm(1)
    return genes


def draw_random(count: int, random: np.random.Generator) -> tuple[Floats, np.ndarray]:
    """Random patches after the paper's recipe, and how many modulators each has."""
    genes, modulators = plain(count), random.integers(0, MODULATORS + 1, count)
    for n in range(1, MODULATORS + 2):
        drawn: dict[str, Floats] = {"feedback": random.random(count)}
        drawn["attack"] = random.uniform(0, 0.85, count)
        drawn |= {"decay": random.uniform(0.2, 1, count), "sustain": random.random(count) ** 0.5}
        if n <= MODULATORS:
            drawn["ratio"] = of_ratio(1 + random.choice(RATIOS, count, p=_RATIO_CHANCES))
            drawn["index"] = random.uniform(0.3, 0.8, count)
        used = n > MODULATORS - modulators
        for name, values in drawn.items():
            genes[used, INDEX[f"{name}_{n}"]] = values[used]
    genes[:, INDEX["noise_4"]] = random.uniform(0, 0.7, count)
    genes[:, INDEX["lowpass"]] = random.uniform(0.1, 1.3, count).clip(max=1)
    genes[:, INDEX["highpass"]] = random.uniform(-0.7, 0.7, count).clip(min=0)
    return genes, modulators


def to_settings(genes: Floats, pitch: Floats | float, release_ms: float = 300.0) -> Floats:
    """Rows of `fm.NAMES`. The filters follow the key, so that the timbre holds at any pitch."""
    gene, hz = dict(zip(NAMES, genes.T, strict=True)), envelope_grid.midi_to_hz(pitch)
    values = {"op_4_ratio": 1, "op_4_noise_db": 80 * gene["noise_4"] - 70}
    for n in range(1, MODULATORS + 1):
        values[f"op_{n}_ratio"] = ratio_of(gene[f"ratio_{n}"]) + gene[f"fine_{n}"] - 0.5
        values[f"op_{n}_index"] = 10 * gene[f"index_{n}"] ** 3
        values[f"op_{n}_mix"] = (1.2 * gene[f"mix_{n}"] - 0.2).clip(0, 1) ** 3
        values[f"op_{n}_noise_db"] = fm.SILENT_DB
    values["op_4_mix"] = 0.05 + 0.95 * gene["mix_4"] ** 3  # it holds the pitch, so it never goes
    for n in range(1, MODULATORS + 2):
        values[f"op_{n}_feedback"] = (1.4 * gene[f"feedback_{n}"] - 0.4).clip(0, 1)
        values[f"op_{n}_attack_ms"] = 2 * 1_000 ** gene[f"attack_{n}"]
        values[f"op_{n}_decay_ms"] = 30 * 1_000 ** gene[f"decay_{n}"]
        values[f"op_{n}_sustain_db"] = fm.SILENT_DB * (1 - gene[f"sustain_{n}"]) ** 3
        # A modulator outlasts the note, which would otherwise go dull at once.
        longer = 9 ** (gene["release"] - 0.5) * (1 + 2 * (values[f"op_{n}_mix"] < 0.05))
        values[f"op_{n}_release_ms"] = release_ms * longer
    lowest_hz = np.clip(hz, 20, 4_000)
    values |= {
        "algorithm": np.ceil(gene["algorithm"] * len(fm.ALGORITHMS)).clip(1),
        "fm_key": pitch,
        "lowpass_hz": filters.OPEN_HZ * (lowest_hz / filters.OPEN_HZ) ** (1 - gene["lowpass"]),
        "lowpass_resonance": 0.6 * gene["lowpass_resonance"],
        "highpass_hz": np.clip(hz / 4 * 32 ** gene["highpass"], 5, 8_000),
        "highpass_resonance": 0.6 * gene["highpass_resonance"],
        "filter_tracking": 1,
        "filter_envelope": 4,
        "filter_octaves": 2 * gene["sweep"] - 1,
    }
    rows = np.zeros((len(genes), len(fm.PARAMETER_NAMES)))
    for place, name in enumerate(fm.PARAMETER_NAMES):
        rows[:, place] = values.get(name, 0)
    return rows
