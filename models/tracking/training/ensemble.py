"""The other players on a stage: a tanpura, a shruti box, a harmonium, drums and a backing track."""

import numpy as np
from numpy.random import Generator

from ....base import audio
from ....base.jit import Floats
from ....base.units import db_to_gain
from ..resampler import RATE_HZ
from . import drones, drums
from .melodies import Melody, log_uniform, smooth
from .recordings import Library, Note
from .sources import SAMPLES_PER_MS, add_reverb, normalise, random_eq, to_audio_rate

_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_RELEASE_MS = 40


def play(rng: Generator, library: Library, melody: Melody) -> Floats:
    """Return one to three players in the key of the singer's melody, at an RMS of 1."""
    length_ms = len(melody.pitch)
    sung = melody.pitch[melody.voiced] if melody.voiced.any() else melody.pitch
    tonic = 45 + (np.median(sung) + rng.choice([0, 0, -7, -4, -2, rng.uniform(0, 12)]) - 45) % 12
    tonic += 12 * (tonic < 50 and rng.random() < 0.5)
    players = (
        lambda: _tanpura(rng, library, tonic, length_ms),
        lambda: drums.play(rng, library.strokes, tonic, length_ms * SAMPLES_PER_MS),
        lambda: _shruti_box(rng, library, tonic, length_ms),
        lambda: _harmonium(rng, library, melody, tonic),
        lambda: _backing_track(rng, library, tonic, length_ms),
    )
    count = rng.choice([1, 2, 3], p=[0.72, 0.22, 0.06])
    out: Floats = np.zeros(length_ms * SAMPLES_PER_MS)
    for index in rng.choice(len(players), count, replace=False, p=[0.34, 0.38, 0.04, 0.12, 0.12]):
        sound = normalise(players[index]()) * db_to_gain(rng.normal(0, 3))
        if rng.random() < 0.12:  # The player comes in late.
            is_playing = np.arange(length_ms) > rng.integers(length_ms // 2)
            sound *= to_audio_rate(smooth(1.0 * is_playing, 30))
        out += sound
    if rng.random() < 0.5:
        out = add_reverb(rng, out, rng.uniform(-3, 15), log_uniform(rng, 0.2, 1.6))
    return normalise(random_eq(rng, out, rng.uniform(-2.5, 2), rng.uniform(0, 4)))


def _transpose(sound: Floats, semitones: float) -> Floats:
    """Return the sound transposed by a change of speed."""
    return audio.resample(sound, RATE_HZ * 2 ** (semitones / 12), RATE_HZ)


def _add_note(out: Floats, notes: list[Note], pitch: float, start_ms: int, length_ms: int) -> None:
    """Add the nearest recorded note to `out`, moved to this pitch or to an octave of it."""
    pitches = np.array([note.pitch for note in notes])
    while pitch > pitches.max() + 7:
        pitch -= 12
    while pitch < pitches.min() - 7:
        pitch += 12
    note = notes[np.abs(pitches - pitch).argmin()]
    count, room = (length_ms + _RELEASE_MS) * SAMPLES_PER_MS, out[start_ms * SAMPLES_PER_MS :]
    needed = int(count * 2 ** ((pitch - note.pitch) / 12))
    sound = _transpose(note.sound[:needed], pitch - note.pitch)
    sound = sound * np.minimum(np.arange(len(sound))[::-1] / (_RELEASE_MS * SAMPLES_PER_MS), 1)
    room[: len(sound)] += sound[: len(room)]


def _tanpura(rng: Generator, library: Library, tonic: float, length_ms: int) -> Floats:
    """Return a synthetic tanpura, or a recorded one in a random key."""
    if not library.drones or rng.random() < 0.6:
        return drones.tanpura(rng, tonic, length_ms)
    sound = _transpose(library.drones[rng.integers(len(library.drones))], rng.uniform(-5, 6))
    return np.resize(np.roll(sound, rng.integers(len(sound))), length_ms * SAMPLES_PER_MS)


def _shruti_box(rng: Generator, library: Library, tonic: float, length_ms: int) -> Floats:
    """Return reeds that hold the tonic, with its fifth or fourth, its octave, or both."""
    chords = (0, 7, 12), (0, 7, 12), (0, 7), (-5, 0), (0, 5, 12), (0, 12), (-12, -5, 0)
    out, is_recorded = np.zeros(length_ms * SAMPLES_PER_MS), library.reeds and rng.random() < 0.5
    for interval in chords[rng.integers(len(chords))]:
        pitch, reed = tonic + interval + rng.normal(0, 0.03), np.zeros_like(out)
        if is_recorded:
            _add_note(reed, library.reeds, pitch, 0, length_ms)
        else:
            reed += drones.reeds(rng, np.full(length_ms, pitch), np.ones(length_ms))
        out += reed * db_to_gain(rng.normal(0, 2))
    return out


def _harmonium(rng: Generator, library: Library, melody: Melody, tonic: float) -> Floats:
    """Return a harmonium that follows the singer's notes late, and holds or fills in the rests."""
    length_ms, lag_ms = len(melody.pitch), int(log_uniform(rng, 30, 400))
    note_ms, restlessness = log_uniform(rng, 150, 700), rng.uniform(0.2, 1)
    centre = np.median(melody.pitch) + rng.choice([0, 0, 0, 12, -12])
    keys, key, start = np.zeros(length_ms), centre, 0
    while start < length_ms:
        end = start + int(note_ms * rng.uniform(0.5, 1.6))
        heard = slice(max(start - lag_ms, 0), max(end - lag_ms, 1))
        if melody.voiced[heard].mean() > 0.5:
            key = np.median(melody.pitch[heard]) + centre - np.median(melody.pitch)
        elif rng.random() < restlessness:
            key += rng.normal(0.3 * (centre - key), 3)
        keys[start:], start = tonic + np.rint(np.clip(key, 40, 82) - tonic), end
    changes = np.flatnonzero(np.diff(keys, prepend=0, append=0)).tolist()
    if not library.reeds or rng.random() < 0.3:
        gain = np.ones(length_ms)
        for change in changes:
            gain[change : change + 12] = 0
        return drones.reeds(rng, keys, smooth(gain, 25))
    out, couples = np.zeros(length_ms * SAMPLES_PER_MS), rng.random() < 0.25
    for start, count in zip(changes, np.diff(changes), strict=False):
        for interval in (0, -12)[: 1 + couples]:
            _add_note(out, library.reeds, keys[start] + interval, start, int(count))
    return out


def _backing_track(rng: Generator, library: Library, tonic: float, length_ms: int) -> Floats:
    """Return two to four parts, each on its own instrument, that play chords. Some have drums."""
    out: Floats = np.zeros(length_ms * SAMPLES_PER_MS)
    beat_ms, registers = int(log_uniform(rng, 300, 900)), (-12, 0, 12, rng.choice([0, 12, 24]))
    roots = rng.integers(7, size=length_ms // beat_ms + 1).repeat(rng.choice([1, 2, 4]))
    for register in registers[: rng.integers(2, 5)]:
        notes = library.band[rng.integers(len(library.band))] if library.band else _organ(rng)
        part, step_ms = np.zeros_like(out), int(beat_ms * rng.choice([0.5, 1, 1, 2]))
        note_count = 1 if register < 0 else rng.choice([1, 1, 3])
        held_ms = int(step_ms * rng.choice([0.7, 1, 1, 2]))
        for start in range(0, length_ms, step_ms):
            for degree in roots[start // beat_ms] + rng.choice(
                [0, 2, 4], note_count, replace=False
            ):
                pitch = tonic + register + _SCALE[degree % 7] + rng.normal(0, 0.04)
                _add_note(part, notes, pitch, start + int(rng.integers(25)), held_ms)
        out += normalise(part) * db_to_gain(rng.normal(0, 3))
    if rng.random() < 0.5:
        beats = drums.play(rng, library.strokes, tonic, len(out))
        out = normalise(out) + normalise(beats) * log_uniform(rng, 0.2, 1)
    return out


def _organ(rng: Generator) -> list[Note]:
    """Return a synthetic note in each octave, for a backing track without recordings."""
    return [
        Note(drones.reeds(rng, np.full(2_000, pitch), np.ones(2_000)), pitch)
        for pitch in (36.0, 48.0, 60.0, 72.0)
    ]
