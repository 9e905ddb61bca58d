"""Random mixtures of a sustained instrument with drums, drones, other instruments and noise."""

import dataclasses
from typing import NamedTuple

import numpy as np

from ....base import audio
from ....base.jit import Floats
from ....base.units import db_to_gain
from ...analysis import pitch
from ...analysis.timing import RATE_HZ
from ...instrument.model import Model
from .. import spectra
from . import lines
from .effects import add_at, coloured, excerpt, faded, interval, noise, shimmering, transposed
from .sources import Sources

_LENGTHS_S = (0.3, 1, 2, 4, 8, 8, 8, 8, 10, 10)
_LABELLED_RANGE_DB = 35.0  # A frame further below the loudest one counts as unvoiced.


class Scene(NamedTuple):
    """A mixture at an RMS of 1, and the truth about it."""

    mixture: Floats
    instrument: Floats  # with its room and its recording's own faint noise
    f0_hz: Floats  # for each frame of `spectra`, or 0 if unvoiced; model-labelled from the dry line
    model: Model


def make(sources: Sources, rng: np.random.Generator, has_instrument: bool) -> Scene:
    """Return a new scene, in which the instrument plays or is absent."""
    instrument = sources.instruments[rng.integers(len(sources.instruments))]
    model = instrument.models[rng.integers(len(instrument.models))]
    if rng.random() < 0.25:  # A player often goes above the notes that a model was trained on.
        lowest, highest = model.pitch_range
        highest = max(highest - rng.uniform(5, 16), lowest + 7)
        model = dataclasses.replace(model, pitch_range=(lowest, highest), corrections=None)
    length = round(rng.choice(_LENGTHS_S) * RATE_HZ)
    room_s = rng.choice([0, rng.uniform(0.2, 0.7), rng.uniform(0.4, 2.2)])
    rate_hz = rng.choice([8_000, 16_000, 32_000, RATE_HZ], p=[0.02, 0.08, 0.05, 0.85])
    others = _band_limited(_others(sources, length, room_s, has_instrument, rng), rate_hz)
    if not has_instrument:
        unvoiced = np.zeros(len(spectra.transform(others)))
        return Scene(others / others.std(), np.zeros_like(others), unvoiced, model)

    dry = lines.play(instrument, length, rng)
    wet = coloured(dry, 3.5, rng.normal(-0.5, 1.3), rng, room_s)
    wet += noise(length, rng.uniform(-7, -2), rng) * db_to_gain(rng.uniform(-65, -32))
    wet = _band_limited(wet, rng.choice([rate_hz, min(rate_hz, 16_000)], p=[0.94, 0.06]))
    mixture = wet + others * (rng.random() > 0.08)
    level_db = spectra.decibels(spectra.power_of(spectra.transform(dry)).sum(axis=1))
    f0_hz = pitch.track(np.pad(dry, (0, spectra.HOP)))[::2][: len(level_db)]
    f0_hz *= level_db > level_db.max() - _LABELLED_RANGE_DB
    return Scene(mixture / mixture.std(), wet / mixture.std(), f0_hz, model)


def _band_limited(sound: Floats, rate_hz: int) -> Floats:
    """Return a sound as it would be after being saved at a lower sample rate."""
    saved = audio.resample(np.pad(sound, (0, 12)), RATE_HZ, rate_hz)
    return audio.resample(saved, rate_hz, RATE_HZ)[: len(sound)]


def _others(
    sources: Sources, length: int, room_s: float, has_instrument: bool, rng: np.random.Generator
) -> Floats:
    """Return one or two other sounds, at levels that suit an instrument with an RMS of 1."""
    total = np.zeros(length, np.float32)
    makers = [_drums, _drone, _plucked, _noise, _other_line]
    chances = [0.54, 0.24, 0.08, 0.06, 0.08] if has_instrument else [0.4, 0.2, 0.34, 0.06, 0]
    for index in range(rng.choice([1, 1, 1, 2])):
        maker = makers[rng.choice(len(makers), p=chances)]
        level_db = rng.uniform(*{_drums: (-10, 10), _drone: (-15, 3)}.get(maker, (-20, -3)))
        its_room_s = room_s * (rng.random() < 0.3)
        sound = coloured(maker(sources, length, rng), 3, rng.normal(0, 1), rng, its_room_s)
        total += sound * db_to_gain(level_db - 5 * index)
    return total


def _drums(sources: Sources, length: int, rng: np.random.Generator) -> Floats:
    """Return drumming on recorded strokes, on synthetic ones, or on both, at one tuning."""
    semitones = interval(-9, 5, rng)
    if rng.random() < 0.08:
        return excerpt(transposed(sources.drumming[0], semitones / 2), length, rng)
    recorded_fraction, f0_hz = rng.choice([0, 0.5, 1, 1]), 110 * 2 ** rng.uniform(0, 1.8)
    kit = [
        transposed(sources.strokes[rng.integers(len(sources.strokes))], semitones)
        if rng.random() < recorded_fraction
        else _synthetic_stroke(f0_hz, rng)
        for _ in range(7)
    ]
    track, start = np.zeros(length, np.float32), int(rng.integers(RATE_HZ // 8))
    beat_s, is_damped = np.exp(rng.uniform(np.log(0.1), np.log(0.8))), rng.random() < 0.2
    while start < length:
        gap = round(beat_s * rng.choice([0.5, 1, 1, 1, 2]) * RATE_HZ)
        stroke = kit[rng.integers(len(kit))][: gap + 2_000 if is_damped else None]
        add_at(track, start, faded(stroke, 1e-4, 0.03) * db_to_gain(rng.normal(0, 4)))
        start += gap
    return track


def _synthetic_stroke(f0_hz: float, rng: np.random.Generator) -> Floats:
    """Return a burst of noise with decaying modes: harmonic ones, a bass note, or a dull thud."""
    time_s = np.arange(3 * RATE_HZ // 2, dtype=np.float32) / RATE_HZ
    kind = rng.integers(4)
    if kind < 2:  # A loaded drumhead has harmonic modes, of which the lowest is a little sharp.
        modes_hz = f0_hz * np.arange(1, 9) * rng.normal(1, 0.004, 8)
        modes_hz[0] *= rng.uniform(1, 1.1)
        decay_s = rng.uniform(0.06, 0.45)
    elif kind == 2:
        modes_hz, decay_s = rng.uniform(50, 130) * np.array([1, 2.05, 2.9]), rng.uniform(0.05, 0.3)
    else:
        modes_hz, decay_s = 100 * 2 ** np.sort(rng.uniform(0, 5, 10)), rng.uniform(0.008, 0.05)
    stroke = np.zeros(len(time_s), np.float32)
    for number, hz in enumerate(modes_hz.tolist()):
        decay = np.exp(time_s * -float((1 + number / 4) / decay_s / rng.uniform(0.5, 1.5)))
        stroke += db_to_gain(rng.normal(-3 * number, 8)) * decay * np.sin(2 * np.pi * hz * time_s)
    burst = noise(RATE_HZ // 3, rng.uniform(-7, 0), rng)
    burst *= np.exp(-time_s[: len(burst)] / np.exp(rng.uniform(np.log(0.004), np.log(0.05))))
    add_at(stroke, 0, burst * np.abs(stroke).max() * db_to_gain(rng.uniform(-22, 0)))
    return stroke / np.abs(stroke).max()


def _drone(sources: Sources, length: int, rng: np.random.Generator) -> Floats:
    """Return a recorded tanpura, or one sitar note plucked in a tanpura's cycle."""
    if rng.random() < 0.7:
        drone = sources.drones[rng.integers(len(sources.drones))]
        drone = transposed(excerpt(drone, length * 3 // 2, rng), interval(-5, 7, rng))
        drone = excerpt(drone, length, rng)
        return shimmering(drone, rng) if rng.random() < 0.6 else drone
    note, shift = sources.plucked[0][rng.integers(len(sources.plucked[0]))], interval(-9, 0, rng)
    strings = [faded(transposed(note, shift + n), 0.02, 0.5) for n in (-5, 0, 0.03, -12)]
    track, gap = np.zeros(length + 3 * RATE_HZ, np.float32), round(rng.uniform(0.5, 1) * RATE_HZ)
    for index, start in enumerate(range(0, len(track), gap)):
        add_at(track, start, strings[index % len(strings)])
    return track[-length:]


def _plucked(sources: Sources, length: int, rng: np.random.Generator) -> Floats:
    """Return random notes on a plucked or struck instrument."""
    notes = sources.plucked[rng.integers(len(sources.plucked))]
    track = np.zeros(length, np.float32)
    gap = round(rng.uniform(0.2, 1.2) * RATE_HZ)
    for start in range(0, length, gap):
        note = notes[rng.integers(len(notes))][: gap * rng.choice([1, 1, 4]) + RATE_HZ // 10]
        add_at(track, start, faded(note, 1e-4, 0.1) * db_to_gain(rng.normal(0, 4)))
    return track


def _noise(sources: Sources, length: int, rng: np.random.Generator) -> Floats:
    """Return a steady noise."""
    return noise(length, rng.uniform(-6, 1), rng)


def _other_line(sources: Sources, length: int, rng: np.random.Generator) -> Floats:
    """Return a line on any sustained instrument."""
    return lines.play(sources.instruments[rng.integers(len(sources.instruments))], length, rng)
