"""Learn how held notes move."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ....base.jit import Floats
from ....voices import envelope_grid
from ...analysis.timing import FRAME_RATE_HZ
from ...container import round_to_float16
from ...instrument import generation
from ...instrument.model import (
    FRAMES_PER_WALK_STEP,
    WALK_CHANNELS,
    WALK_LEVEL,
    WALK_ORDER,
    WALK_STARTS,
    WALK_TIMBRE,
    Model,
    Walk,
)
from ...instrument.walk import frames_to_steps
from ..notes import Note
from . import latent_axes, partials, registers

_LARGEST_SIZES = 25.0, 3.0, np.inf, 5.0  # more is a melody, and not a wandering
_SETTLING_STEPS = 500
_NOISE_SHARE = 0.02  # most of the noise's motion is chance, which played noise has of itself
_BANDS, _STRONGEST_BANDS = 64, 10
_TREBLE_HZ = 2_000.0, 6_000.0  # where it begins, and where it is whole
_ATTEMPTS = 4
_MOST_NOTES, _LONGEST_S = 120, 6.0  # to calibrate on


def fit(
    notes: Sequence[Note], latents: Sequence[Floats], nearness: Floats, probe: latent_axes.Probe
) -> Walk:
    """`latents` are each note's, against the centre for its pitch."""
    courses = [_course(*pair) for pair in zip(notes, latents, strict=True)]
    sizes = np.array([[_rms(c[:, 0]), _rms(c[:, 1]), _rms(c[:, WALK_TIMBRE:])] for c in courses])
    # The manner is learned from all notes alike, and the size apart, so that no note drowns others.
    widths = [1, 1, courses[0].shape[1] - WALK_TIMBRE]
    courses = [c / np.repeat(size, widths) for c, size in zip(courses, sizes, strict=True)]
    timbres, usual = np.vstack(courses)[:, WALK_TIMBRE:], np.median(sizes[:, WALK_TIMBRE])
    axes = (
        latent_axes.axes(probe, usual**2 * timbres.T @ timbres / len(timbres), _NOISE_SHARE) / usual
    )
    reading = latent_axes.first(np.linalg.pinv(axes, 1e-4).T, WALK_CHANNELS - WALK_TIMBRE).T
    feedback, shocks = _autoregression(
        [np.hstack([c[:, :WALK_TIMBRE], c[:, WALK_TIMBRE:] @ reading]) for c in courses]
    )
    sizes = np.column_stack([sizes, [_flutter_cents(note) for note in notes]])
    return Walk(
        feedback.astype(np.float32),
        shocks.astype(np.float32),
        round_to_float16(_starts(feedback, shocks)),
        round_to_float16(
            np.pad(latent_axes.first(axes, WALK_CHANNELS - WALK_TIMBRE), ((WALK_TIMBRE, 0), (0, 0)))
        ),
        round_to_float16(np.minimum(registers.median(sizes, nearness), _LARGEST_SIZES)),
    )


def _steady(note: Note) -> np.ndarray:
    """The held frames, less those near either end, where the note is still on its way."""
    rows = note.held_rows
    return rows[len(rows) // 10 : len(rows) - len(rows) // 10]


def _course(note: Note, latents: Floats) -> Floats:
    """Cents, level and latents at each step of the held part, against their own means."""
    curves = np.column_stack([100 * note.frames.pitch, note.level_db, latents])[_steady(note)]
    curves = frames_to_steps(curves)
    # A swell is the performer's to make.
    ramp = np.linspace(-1, 1, len(curves))
    curves[:, WALK_LEVEL] -= ramp * (ramp @ curves[:, WALK_LEVEL]) / (ramp @ ramp)
    return curves


def _flutter_cents(note: Note) -> float:
    """What is too quick for the walk's steps."""
    cents, window = 100 * note.frames.pitch[_steady(note)], np.hanning(2 * FRAMES_PER_WALK_STEP + 1)
    if len(cents) < len(window):
        return 0.0
    quick = cents[FRAMES_PER_WALK_STEP:-FRAMES_PER_WALK_STEP] - np.convolve(
        cents, window / window.sum(), "valid"
    )
    # A median, which no stray frame upsets. The analysis window smooths about half of it away.
    return 3 * float(np.median(np.abs(quick)))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2))) + 1e-6


def _autoregression(courses: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Each channel by Burg's method, which gives a stable one and is blind to the notes' edges.
    The channels are tied by the correlation of their shocks."""
    forward = backward = np.vstack(
        [np.vstack([c, np.full(WALK_CHANNELS, np.nan)]) for c in courses]
    )
    feedback, variances = np.zeros((0, WALK_CHANNELS)), np.ones(WALK_CHANNELS)
    for _ in range(WALK_ORDER):
        forward, backward = forward[1:], backward[:-1]
        reflection = (
            2 * np.nansum(forward * backward, 0) / (np.nansum(forward**2 + backward**2, 0) + 0.01)
        )
        reflection = reflection.clip(-0.998, 0.998)
        forward, backward = forward - reflection * backward, backward - reflection * forward
        feedback = np.vstack([feedback - reflection * feedback[::-1], reflection])
        variances *= 1 - reflection**2
    surprises = np.nan_to_num(forward) / (np.sqrt(np.nansum(forward**2, axis=0)) + 1e-9)
    together = 0.99 * surprises.T @ surprises
    np.fill_diagonal(together, 1)
    return feedback, np.linalg.cholesky(together).T * np.sqrt(variances)


def _starts(feedback: Floats, shocks: Floats) -> Floats:
    random, pasts = np.random.default_rng(0), np.zeros((WALK_STARTS, WALK_ORDER, WALK_CHANNELS))
    for _ in range(_SETTLING_STEPS):
        latest = (feedback * pasts).sum(axis=1) + random.normal(size=pasts[:, 0].shape) @ shocks
        pasts = np.concatenate([latest[:, None], pasts[:, :-1]], axis=1)
    return pasts / pasts[:, 0].std(axis=0)


def calibrate(
    model: Model, notes: Sequence[Note], nearness: Floats, probe: latent_axes.Probe
) -> Model:
    """Scale the walk until generated notes move as much as the recorded ones.

    A step that moved a faint partial of one note may move a strong partial of another, so the
    latents' own spread is not enough. Scaling for the strong partials overdoes the treble, which
    is then calmed on its own.
    """
    chosen = np.unique(np.linspace(0, len(notes) - 1, _MOST_NOTES).astype(int))
    notes, nearness = [notes[n] for n in chosen], nearness[:, chosen]
    held = [note.frames.select(_steady(note)) for note in notes]
    held = [
        part.select(slice(0, int(_LONGEST_S * FRAME_RATE_HZ), FRAMES_PER_WALK_STEP))
        for part in held
    ]
    real_db = np.array([_motion_db(part.harmonic, part.f0_hz) for part in held])
    for attempt in range(_ATTEMPTS):
        made_db = [
            _motion_db(*generation.held(model, note.pitch, note.dynamic_db, len(part.f0_hz), seed))
            for seed, (note, part) in enumerate(zip(notes, held, strict=True), attempt * len(notes))
        ]
        real, made = (registers.median(np.array(db), nearness) + 0.01 for db in (real_db, made_db))
        overall, treble = (real / made).clip(0.5, 1.5).T
        sizes, latents = model.walk.sizes.copy(), model.walk.latents
        sizes[:, WALK_TIMBRE] *= overall
        if attempt < _ATTEMPTS - 2:
            gains = np.interp(
                envelope_grid.POINTS_HZ, _TREBLE_HZ, [1, np.median(treble / overall).clip(0.5, 1)]
            )
            latents = latent_axes.filtered(probe, latents, model.axes, gains.astype(np.float32))
        walk = model.walk._replace(sizes=round_to_float16(sizes), latents=round_to_float16(latents))
        model = dataclasses.replace(model, walk=walk)
    return model


def _motion_db(cepstra: Floats, f0_hz: Floats) -> tuple[float, float]:
    """How much the strongest bands' shares of the power vary, and how much the treble's does."""
    hz, power = partials.powers(cepstra, f0_hz)
    places = (_BANDS * np.log1p(hz / 1_000) / np.log1p(16)).clip(0, _BANDS - 1.001)
    bands, rows, below = (
        np.zeros((len(hz), _BANDS)),
        np.arange(len(hz))[:, None],
        places.astype(int),
    )
    np.add.at(bands, (rows, below), power * (1 - places % 1))
    np.add.at(bands, (rows, below + 1), power * (places % 1))
    strongest = bands[:, np.argsort(bands.mean(axis=0))[-_STRONGEST_BANDS:]]
    strongest_db = 10 * np.log10(strongest + 0.01 * strongest.mean(axis=0) + 1e-7)
    treble_db = 10 * np.log10((power * np.interp(hz, _TREBLE_HZ, [0, 1]) ** 4).sum(axis=1) + 1e-7)
    return float(strongest_db.std(axis=0).mean()), float(treble_db.std())
