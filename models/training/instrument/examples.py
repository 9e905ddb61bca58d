"""Training examples: frames as the networks see them, and the weights of their loss."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ....base.units import midi_to_hz
from ....voices import envelope_grid
from ...analysis import cepstrum
from ...instrument import body
from ...instrument.networks import make_conditions
from ..notes import Note

# The envelope between partials is heard only during a bend, until the decoder catches up.
_BETWEEN_PARTIALS_WEIGHT = 0.05
_HALF_WEIGHT_DB = 60.0  # A point this far below the frame's loudness has half the full weight.
_INAUDIBLE_WEIGHT = 0.05
_BLOCK_FRAMES = 4096  # Weights are computed in blocks, to bound the temporary memory.


class Examples(NamedTuple):
    """The frames of one or more notes, with a row for each frame."""

    conditions: Floats  # (frames, CONDITIONS)
    voiced: np.ndarray  # (frames,)
    harmonic: Floats  # (frames, ORDER): the harmonic cepstra, without the body
    noise: Floats  # (frames, ORDER): the noise cepstra

    def rows(self, selection: np.ndarray | slice) -> "Examples":
        """Return the frames that a mask, an array of indices or a slice selects."""
        return Examples(*(field[selection] for field in self))

    @property
    def pitch(self) -> Floats:
        """Each frame's pitch: (frames,)."""
        return self.conditions[:, 0]


def note_examples(note: Note, body_db: Floats) -> Examples:
    """Return all of a note's frames, with the body removed. The caller removes the noise ripple."""
    frames = note.frames
    conditions = make_conditions(frames.pitch, note.level_db, note.dynamic_db)
    harmonic = frames.harmonic - body.body_cepstra(body_db, frames.f0_hz)
    return Examples(conditions, frames.voiced, harmonic, frames.noise)


def concatenate_examples(batches: Sequence[Examples]) -> Examples:
    """Return the frames of all batches, in order."""
    return Examples(*(np.concatenate(fields) for fields in zip(*batches, strict=True)))


def loss_weights(examples: Examples) -> tuple[Floats, Floats]:
    """Return the weights of the harmonic and the noise error: (frames, POINTS), rows of sum 1."""
    firsts = range(0, len(examples.pitch), _BLOCK_FRAMES)
    blocks = [examples.rows(slice(first, first + _BLOCK_FRAMES)) for first in firsts]
    harmonic = np.concatenate([_harmonic_weights(block.harmonic, block.pitch) for block in blocks])
    noise = np.concatenate([_noise_weights(block.noise) for block in blocks])
    return harmonic, noise


def partial_numbers(pitch: Floats) -> Floats:
    """Return each grid point's frequency in multiples of the fundamental: (frames, POINTS)."""
    return (envelope_grid.POINTS_HZ / midi_to_hz(pitch[:, None])).astype(np.float32)


def _harmonic_weights(cepstra: Floats, pitch: Floats) -> Floats:
    """Return weights that favour audible partials, where alone the envelope was measured."""
    numbers = partial_numbers(pitch)
    partials_per_point = np.gradient(numbers, axis=1)
    distance_points = np.abs(numbers - np.maximum(np.rint(numbers), 1)) / partials_per_point
    at_partials = np.maximum(1 - distance_points, 0) / np.minimum(partials_per_point, 1) ** 0.5
    audibility = _audibility(cepstrum.to_decibels(cepstra))
    return _normalise_rows((at_partials + _BETWEEN_PARTIALS_WEIGHT) * audibility)


def _noise_weights(cepstra: Floats) -> Floats:
    """Return weights that favour audible noise, judged by its power in bands of 8 grid points."""
    band_db = cepstrum.to_decibels(cepstra) + 10 * np.log10(8 * envelope_grid.WIDTHS_HZ)
    return _normalise_rows(_audibility(band_db))


def _audibility(levels_db: Floats) -> Floats:
    """Return a weight that falls from 1 to nearly 0 over the 40 dB around _HALF_WEIGHT_DB."""
    return np.clip((levels_db + _HALF_WEIGHT_DB + 20) / 40, _INAUDIBLE_WEIGHT, 1)


def _normalise_rows(weights: Floats) -> Floats:
    """Return float32 weights with each row scaled to a sum of 1."""
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
