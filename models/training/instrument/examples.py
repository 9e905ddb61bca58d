"""Analysed frames as the networks see them, and how much each point of an envelope matters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ....voices import envelope_grid
from ...analysis import cepstrum
from ...instrument import body
from ...instrument.networks import make_conditions
from ..notes import Note

_BETWEEN_PARTIALS = 0.05  # heard only while a bend waits for the decoder
_AUDIBLE_DB = 60.0  # below the frame's loudness
_INAUDIBLE = 0.05


class Examples(NamedTuple):
    """The frames of one or more notes, a row each."""

    conditions: Floats
    voiced: np.ndarray
    harmonic: Floats  # the harmonic cepstra, without the body
    noise: Floats

    def rows(self, chosen: np.ndarray | slice) -> "Examples":
        return Examples(*(field[chosen] for field in self))

    @property
    def pitch(self) -> Floats:
        return self.conditions[:, 0]


def note_examples(note: Note, body_db: Floats) -> Examples:
    """Every frame of a note."""
    frames = note.frames
    conditions = make_conditions(frames.pitch, note.level_db, note.dynamic_db)
    source = frames.harmonic - body.heard(body_db, frames.f0_hz)
    return Examples(conditions, frames.voiced, source, frames.noise)


def concatenate_examples(parts: Sequence[Examples]) -> Examples:
    return Examples(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))


def loss_weights(examples: Examples) -> tuple[Floats, Floats]:
    """Each point's share of an error, in the harmonic envelope and the noise's."""
    blocks = [examples.rows(slice(n, n + 4096)) for n in range(0, len(examples.pitch), 4096)]
    harmonic = np.concatenate([_harmonic_weights(block.harmonic, block.pitch) for block in blocks])
    noise = np.concatenate([_noise_weights(block.noise) for block in blocks])
    return harmonic, noise


def partial_numbers(pitch: Floats) -> Floats:
    """Each grid point's frequency in multiples of the fundamental: (frames, POINTS)."""
    return (envelope_grid.POINTS_HZ / envelope_grid.midi_to_hz(pitch[:, None])).astype(np.float32)


def _harmonic_weights(cepstra: Floats, pitch: Floats) -> Floats:
    """A harmonic envelope was measured, and is heard, only at the partials."""
    numbers = partial_numbers(pitch)
    per_point = np.gradient(numbers, axis=1)
    distance = np.abs(numbers - np.maximum(np.rint(numbers), 1)) / per_point
    nearness = np.maximum(1 - distance, 0) / np.minimum(per_point, 1) ** 0.5
    return _normalised((nearness + _BETWEEN_PARTIALS) * _audibility(cepstrum.to_decibels(cepstra)))


def _noise_weights(cepstra: Floats) -> Floats:
    band_db = cepstrum.to_decibels(cepstra) + 10 * np.log10(8 * envelope_grid.WIDTHS_HZ)
    return _normalised(_audibility(band_db))


def _audibility(levels_db: Floats) -> Floats:
    return np.clip((levels_db + _AUDIBLE_DB + 20) / 40, _INAUDIBLE, 1)


def _normalised(weights: Floats) -> Floats:
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
