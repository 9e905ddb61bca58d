"""Training one articulation of a decaying instrument from analysed notes.

1. `typical` regresses the notes' strikes across pitch and dynamic.
2. `variation` finds the axes along which notes differ from those typical strikes.
3. `network_fit` trains the network on both.
4. `keys` stores for each key what the network's outline lacks, with the damper.
"""

import collections
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....base.errors import VaparError
from ....base.jit import Floats
from ....base.units import midi_to_hz
from ...decaying import network
from ...decaying.model import DecayingModel
from ...decaying.strike import NOISE_BANDS, NOISE_BANDS_HZ, TIMES_S, Strike
from ...instrument.limits import MIDI_PITCHES
from .. import split
from ..config import TrainingConfig
from ..instrument import dynamics
from . import dampers, keys, modes, network_fit, spectra, typical, variation
from .analysis import StruckNote

_MARGIN_KEYS = 2  # Keys are predicted this far beyond the recordings, and transposed from there.
# The regression is fitted to so many strings or so many bars at most, which are evenly spread.
_MAX_STRINGS, _MAX_BARS = 128, 56
_DB_PER_SEMITONE = 3.0  # Notes are as far apart in these decibels of dynamic as in a semitone.
_KEY_STEP, _DYNAMIC_STEPS = 4, 5  # The effect of the dynamic is predicted on a grid of this size.
_DRAWN_DYNAMICS = 21  # The network's examples are drawn from so many dynamics.
_SMOOTHING_SEMITONES = 4.0  # A note's own character is its difference from a mean this wide.
_REGRESSION_SHARE = 0.5  # of the progress
_ERROR_RANGE_DB = 70.0


class _Note(NamedTuple):
    """A note with its file."""

    path: Path
    struck: StruckNote
    name: str  # unlike any other note's
    dynamic_db: float = 0.0

    @property
    def pitch(self) -> float:
        """The note's measured pitch."""
        return self.struck.pitch


def train(
    notes_by_path: Mapping[Path, Sequence[StruckNote]],
    config: TrainingConfig,
    hold_out: float,
    on_progress: Callable[[float], None],
) -> DecayingModel:
    """Return a model of all notes but about the fraction `hold_out`.

    `on_progress` is called with amounts that sum to `config.steps`.
    """
    files = collections.defaultdict(list)
    for note in _with_dynamics(notes_by_path):
        files[note.path].append(note)
    notes, held_out = split.train_test_split(
        list(files.values()), hold_out, lambda group: float(np.median([n.pitch for n in group]))
    )
    model = _fit(sorted(notes, key=lambda note: note.pitch), config, on_progress)
    return dataclasses.replace(model, held_out=tuple(note.name for note in held_out))


def dynamics_db(notes_by_path: Mapping[Path, Sequence[StruckNote]]) -> list[float]:
    """Return the dynamic that training gives each note, in the order of the files and notes."""
    return [note.dynamic_db for note in _with_dynamics(notes_by_path)]


def error_db(
    model: DecayingModel, notes_by_path: Mapping[Path, Sequence[StruckNote]]
) -> float | None:
    """Return the mean error of the held-out notes' band levels over time, or None if none is."""
    errors_db = []
    for note in _with_dynamics(notes_by_path):
        if note.name in model.held_out:
            strikes = note.struck.strike, model.strike(note.pitch, note.dynamic_db)
            both_db = np.array([_bands_db(strike, note.pitch) for strike in strikes])
            real_db, played_db = both_db.clip(both_db[0].max() - _ERROR_RANGE_DB)
            errors_db.append(np.abs(real_db - played_db)[note.struck.seconds >= TIMES_S].mean())
    return float(np.mean(errors_db)) if errors_db else None


def _bands_db(strike: Strike, pitch: float) -> Floats:
    """Return the level (TIMES, NOISE_BANDS) of the partials and the noise in each band."""
    hz = strike.ratios[: strike.count] * midi_to_hz(pitch)
    shares = np.array([np.interp(hz, NOISE_BANDS_HZ, unit) for unit in np.eye(NOISE_BANDS)])
    partials = spectra.to_power(strike.levels_db[:, : strike.count]) @ shares.T
    return spectra.to_db(partials + spectra.to_power(strike.noise_db) * np.gradient(NOISE_BANDS_HZ))


def _with_dynamics(notes_by_path: Mapping[Path, Sequence[StruckNote]]) -> list[_Note]:
    """Return all notes, each with its dynamic and a name of its own."""
    pairs = [(path, struck) for path, some in notes_by_path.items() for struck in some]
    if not pairs:
        raise VaparError("there are no plucked or struck notes to train on; name some recordings")
    uses = collections.Counter(struck.name for _, struck in pairs)
    notes = [
        _Note(
            path, struck, f"{path.parent / struck.name}" if uses[struck.name] > 1 else struck.name
        )
        for path, struck in pairs
    ]
    levels_db = np.array([note.struck.level_db for note in notes])
    brightness = np.array([_brightness(note.struck.strike) for note in notes])
    estimates_db = dynamics.estimate_db(notes, levels_db, brightness)
    return [note._replace(dynamic_db=float(x)) for note, x in zip(notes, estimates_db, strict=True)]


def _brightness(strike: Strike) -> float:
    """Return the logarithm of the early partials' centroid, as a ratio to the pitch."""
    power = spectra.to_power(strike.levels_db[TIMES_S < 0.3, : strike.count]).mean(axis=0)
    return float(np.log(np.average(strike.ratios[: strike.count], weights=np.sqrt(power))))


def _fit(
    notes: Sequence[_Note], config: TrainingConfig, on_progress: Callable[[float], None]
) -> DecayingModel:
    """Return the model of notes in ascending order of pitch."""
    struck = [note.struck for note in notes]
    pitch, dynamic_db = np.array([(note.pitch, note.dynamic_db) for note in notes]).T
    inharmonicity = np.array([note.inharmonicity for note in struck])
    inharmonicity += 0 if modes.are_strings(struck) else np.nan
    takes = typical.Takes(pitch, dynamic_db, modes.align(struck), inharmonicity)
    most_takes = _MAX_STRINGS if modes.are_strings(struck) else _MAX_BARS
    chosen = _evenly_spread(pitch, dynamic_db, most_takes)
    regressions = typical.TypicalStrikes(takes.select(chosen))

    pitch_range = round(float(pitch[0]), 2), round(float(pitch[-1]), 2)
    dynamic_range_db = min(float(dynamic_db.min()), 0.0), max(float(dynamic_db.max()), 0.0)
    first_key = max(round(pitch_range[0]) - _MARGIN_KEYS, 0)
    key_pitches = np.arange(first_key, min(round(pitch[-1]) + _MARGIN_KEYS + 1.0, MIDI_PITCHES))
    strikes = regressions.predict(key_pitches, 0 * key_pitches)
    grid = _Grid(regressions, key_pitches, variation.outlines(strikes), dynamic_range_db)
    on_progress(_REGRESSION_SHARE * config.steps)

    def conditions(at_pitch: Floats, at_db: Floats) -> Floats:
        """Return the network's first inputs."""
        scaled = network.pitch_input(at_pitch.clip(*pitch_range), *pitch_range)
        return np.column_stack([scaled, network.dynamic_input(at_db)])

    centres, changes = grid.at(pitch, dynamic_db)
    smooth = grid.at(pitch, dynamic_db, _SMOOTHING_SEMITONES)[0] + changes
    differences = variation.outlines(typical.above_floors(takes.strikes)) - smooth
    weights = variation.audibility(smooth + differences.clip(0), takes.strikes["count"])
    axes, positions = variation.find_axes(differences, weights, smooth)
    changes += differences * (weights > 0)
    recorded = network_fit.Examples(
        conditions(pitch, dynamic_db), positions, centres, changes, weights
    )

    steps_db = np.unique(np.linspace(*dynamic_range_db, _DRAWN_DYNAMICS))
    rows, at_db = np.tile(np.arange(len(strikes)), len(steps_db)), steps_db.repeat(len(strikes))
    centres, changes = grid.at(key_pitches[rows], at_db)
    weights = variation.audibility(centres + changes, strikes["count"][rows])
    positions = np.zeros((len(rows), network.AXES))
    drawn = network_fit.Examples(
        conditions(key_pitches[rows], at_db), positions, centres, changes, weights
    )
    layers = network_fit.fit(
        drawn, recorded, axes, config, lambda steps: on_progress(steps * (1 - _REGRESSION_SHARE))
    )

    paths = {note.path for note in notes}
    strikes["damper_db_per_s"][:] = dampers.rates_db_per_s(
        struck, paths, key_pitches, strikes["ratios"]
    )
    at_loudest = conditions(key_pitches, 0 * key_pitches + dynamic_range_db[1])
    keys.subtract_outlines(strikes, layers, at_loudest)
    shown = np.column_stack([pitch, recorded.positions])[chosen].astype(np.float32)
    return DecayingModel(
        layers, strikes, first_key, pitch_range, dynamic_range_db, recorded_notes=shown
    )


def _evenly_spread(pitch: Floats, dynamic_db: Floats, count: int) -> np.ndarray:
    """Return the ascending indexes of at most `count` notes, each the furthest from the rest."""
    distances = np.full(len(pitch), np.inf)
    for _ in range(min(len(pitch), count)):
        new = distances.argmax()
        to_new = np.hypot(pitch - pitch[new], (dynamic_db - dynamic_db[new]) / _DB_PER_SEMITONE)
        distances = np.minimum(distances, to_new)
        distances[new] = -1
    return np.flatnonzero(distances < 0)


class _Grid:
    """The typical outlines at every key, and their changes with the dynamic on a coarser grid."""

    def __init__(
        self,
        regressions: typical.TypicalStrikes,
        key_pitches: Floats,
        centres: Floats,
        dynamic_range_db: tuple[float, float],
    ) -> None:
        """Predict the changes. `centres` are the keys' outlines at a dynamic of 0 dB."""
        self._key_pitches, self._centres = key_pitches, centres
        self._pitches = key_pitches[::_KEY_STEP]
        self._dynamics_db = np.unique([0, *np.linspace(*dynamic_range_db, _DYNAMIC_STEPS)])
        self._changes = np.zeros((len(self._dynamics_db), len(self._pitches), network.OUTPUTS))
        for row, dynamic_db in zip(self._changes, self._dynamics_db, strict=True):
            if dynamic_db:
                strikes = regressions.predict(self._pitches, 0 * self._pitches + dynamic_db)
                row[:] = variation.outlines(strikes) - centres[::_KEY_STEP]

    def at(
        self, pitch: Floats, dynamic_db: Floats, semitones: float = 0.3
    ) -> tuple[Floats, Floats]:
        """Return the outlines at 0 dB, averaged over about so many semitones, and their changes."""
        near = np.exp(-0.5 * ((pitch[:, None] - self._key_pitches) / semitones) ** 2)
        by_dynamic, by_pitch = (
            np.array([np.interp(values, grid, unit) for unit in np.eye(len(grid))])
            for values, grid in ((dynamic_db, self._dynamics_db), (pitch, self._pitches))
        )
        changes = np.einsum("dn,pn,dpo->no", by_dynamic, by_pitch, self._changes, optimize=True)
        return near / near.sum(axis=1, keepdims=True) @ self._centres, changes
