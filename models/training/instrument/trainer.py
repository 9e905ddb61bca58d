"""From analysed notes to a model."""

from collections.abc import Callable, Sequence

import numpy as np

from ....base.audio import read_mono
from ....base.jit import Floats
from ...analysis import cepstrum, spectrogram
from ...analysis.timing import FRAME_RATE_HZ
from ...container import round_to_float16
from ...instrument import noise_ripple
from ...instrument.model import LATENT_AXES, Model, PlotData, interpolate_rows, skirts_at
from ...instrument.networks import Networks
from .. import split
from ..config import TrainingConfig
from ..corpus import Recording
from ..notes import Note
from . import attack_release, dynamics, latent_axes, networks, registers, resonances, walk_fit
from .examples import Examples, concatenate_examples, note_examples

_SAMPLES = 500
_MOST_LACKING_DB = 3.0  # more comes from a stray bump
_NOISE_SHARE = 0.25  # a decibel of noise is heard less than a decibel of a partial


def split_notes(recordings: Sequence[Recording], share: float) -> tuple[list[Note], list[Note]]:
    """Notes to train on, and about `share` of them to hold out, spread over the pitches.

    The lowest and the highest are always trained on, so that the range stays whole.
    """
    notes = iter(dynamics.assign([note for recording in recordings for note in recording.notes]))
    groups = [[next(notes) for _ in recording.notes] for recording in recordings if recording.notes]
    return split.train_test_split(
        groups, share, lambda own: float(np.median([n.pitch for n in own]))
    )


def reconstruction_errors(model: Model, notes: Sequence[Note]) -> networks.Errors:
    plain = [_without_skirts(note, model.skirts_db, model.pitch_range) for note in notes]
    return networks.errors(model.networks, _usable_examples(plain, model.body_db))


def _usable_examples(notes: Sequence[Note], body_db: Floats) -> Examples:
    return concatenate_examples([note_examples(note, body_db).rows(note.usable) for note in notes])


def _without_skirts(note: Note, skirts_db: Floats, pitch_range: tuple[float, float]) -> Note:
    noise = note.frames.noise - skirts_at(note.frames.pitch, skirts_db, pitch_range)
    return note._replace(frames=note.frames._replace(noise=noise))


def train(notes: Sequence[Note], recipe: TrainingConfig, advance: Callable[[float], None]) -> Model:
    """`advance` is told of each share of a step that is done, from other threads."""
    quartiles = [np.percentile(note.frames.pitch[note.held_rows], [25, 75]) for note in notes]
    pitch_range = round(float(np.min(quartiles)), 2), round(float(np.max(quartiles)), 2)
    evidence = np.array(
        [noise_ripple.evidence(note.frames.select(note.held_rows)) for note in notes]
    )
    skirts_db = round_to_float16(
        noise_ripple.depths_db(registers.mean(evidence, registers.nearness(notes, pitch_range)))
    )
    notes = [_without_skirts(note, skirts_db, pitch_range) for note in notes]
    body_db = round_to_float16(resonances.fit(notes))
    trained = networks.fit(_usable_examples(notes, body_db), recipe, advance)
    return _complete(trained, body_db, skirts_db, notes, pitch_range)


def _complete(
    trained: Networks,
    body_db: Floats,
    skirts_db: Floats,
    notes: Sequence[Note],
    pitch_range: tuple[float, float],
) -> Model:
    """Find where the notes lie among the latents, and how they move there."""
    examples = [note_examples(note, body_db) for note in notes]
    latents = [trained.encode(each.harmonic, each.noise, each.conditions) for each in examples]
    held = [note.held_rows for note in notes]
    means = np.array(
        [_usual(trained, e.rows(rows)) for e, rows in zip(examples, held, strict=True)]
    )
    centres, slopes = map(round_to_float16, latent_axes.centres(notes, means))
    offsets = [
        own - interpolate_rows(centres + note.dynamic_db * slopes, each.pitch.clip(0, 127))
        for note, each, own in zip(notes, examples, latents, strict=True)
    ]

    spreads = [own[rows].T @ own[rows] / len(rows) for own, rows in zip(offsets, held, strict=True)]
    spread = np.average(spreads, axis=0, weights=registers.importance(notes))
    picks = _picks(held)
    probes = concatenate_examples([examples[note].rows(slice(row, row + 1)) for note, row in picks])
    sampled, moved = (
        np.array([each[note][row] for note, row in picks]) for each in (latents, offsets)
    )
    probe = latent_axes.Probe(trained, probes, sampled - moved)

    softest, loudest = np.percentile([note.dynamic_db for note in notes], [5, 95]).round(2)
    nearness = registers.nearness(notes, pitch_range)
    model = Model(
        trained,
        body_db,
        skirts_db,
        centres,
        slopes,
        round_to_float16(
            latent_axes.first(latent_axes.axes(probe, spread, _NOISE_SHARE), LATENT_AXES)
        ),
        attack_release.attack(notes, offsets, nearness),
        attack_release.release(notes, offsets, nearness),
        walk_fit.fit(notes, offsets, nearness, probe),
        PlotData(round_to_float16(sampled), round_to_float16(probes.pitch), *_portrait(notes)),
        pitch_range,
        (min(float(softest), 0.0), max(float(loudest), 0.0)),
    )
    return walk_fit.calibrate(model, notes, nearness, probe)


def _usual(trained: Networks, held: Examples) -> Floats:
    """A note's mean latents. Its noise is averaged in power: the mean of decibels is too low."""
    noise_db = cepstrum.to_decibels(held.noise)
    lacking_db = 10 * np.log10(np.mean(10 ** ((noise_db - noise_db.mean(axis=0)) / 10), axis=0))
    noise = held.noise + cepstrum.from_decibels(np.minimum(lacking_db, _MOST_LACKING_DB))
    return trained.encode(held.harmonic, noise, held.conditions).mean(axis=0)


def _picks(held: Sequence[np.ndarray]) -> list[tuple[int, int]]:
    """A note's number and one of its held frames, evenly over notes and time."""
    places = (np.arange(_SAMPLES) + 0.5) * len(held) / _SAMPLES
    return [(int(p), int(held[int(p)][int(p % 1 * len(held[int(p)]))])) for p in places]


def _portrait(notes: Sequence[Note]) -> tuple[Floats, Floats]:
    """The `note_db` and `note` of `Samples`, from a whole note of middling pitch and dynamic."""
    middle = np.median([note.pitch for note in notes])
    unusual = [abs(n.pitch - middle) + abs(n.dynamic_db) + 12 * (not n.attacked) for n in notes]
    note = notes[int(np.argmin(unusual + 24 * (1 - registers.importance(notes))))]
    audio, rate_hz = read_mono(note.path)
    frames = note.start + np.array([note.onset, len(note.usable)])
    first, end = (frames * rate_hz / FRAME_RATE_HZ).astype(int)
    seconds = (note.sustain.stop - note.onset) / FRAME_RATE_HZ
    return round_to_float16(spectrogram.compute_db(audio[first:end], rate_hz)), round_to_float16(
        np.array([note.pitch, seconds])
    )
