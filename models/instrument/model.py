"""A learned instrument, and the limits on its size."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ...voices import envelope_grid
from ..analysis import cepstrum
from ..analysis.frames import Frames
from ..analysis.timing import FRAME_RATE_HZ
from . import body, noise_ripple
from .networks import Networks, make_conditions

LATENT_AXES = 32  # of the space that a performer moves in
MIDI_PITCHES = 128
MAX_LATENTS = 128  # of all networks together
MAX_WIDTH = 256  # of a decoder's layer
MAX_LAYERS = 4

REGISTERS = 8  # pitches, evenly spaced over the range, at which a note's life is described
STAGES = 24  # of an attack and of a release
ONSET_DB = -26.0  # where an attack starts. A player would hear a longer lead-in as lateness
ATTACK_S = 0.5
ATTACK_TIMES_S = ATTACK_S * np.linspace(0, 1, STAGES) ** 2
RELEASE_STAGE_DB = 2.5

WALK_STEP_S = 1024 / 48_000
FRAMES_PER_WALK_STEP = round(WALK_STEP_S * FRAME_RATE_HZ)
WALK_ORDER = 12
WALK_STARTS = 16
WALK_CHANNELS = 32  # of the walk: pitch, level, then the timbre's principal directions
WALK_PITCH, WALK_LEVEL, WALK_TIMBRE, WALK_FLUTTER = range(
    4
)  # the first channels, and the columns of `Walk.sizes`


class Attack(NamedTuple):
    """How a note differs from its held part at ATTACK_TIMES_S."""

    levels_db: Floats  # (REGISTERS, STAGES)
    cents: Floats  # (REGISTERS, STAGES)
    latents: Floats  # (REGISTERS, STAGES, latents)


class Release(NamedTuple):
    """A stage for each fall of RELEASE_STAGE_DB."""

    seconds: Floats  # (REGISTERS, STAGES): how long each lasts
    latents: Floats  # (REGISTERS, STAGES, latents): at its start, against the held part


class Walk(NamedTuple):
    """How a held note moves: an autoregression of unit variance on each channel."""

    feedback: Floats  # (WALK_ORDER, CHANNELS), the latest step first
    shocks: Floats  # (CHANNELS, CHANNELS): from independent normal draws to each step's news
    starts: Floats  # (WALK_STARTS, WALK_ORDER, CHANNELS): pasts, mixed at random for a new note
    latents: Floats  # (CHANNELS, latents): what each channel adds
    sizes: Floats  # (REGISTERS, 4): cents, decibels, a factor on the latents, and quicker cents


class PlotData(NamedTuple):
    """A little of the recordings, for pictures."""

    latents: Floats  # (frames, latents), from held notes
    pitches: Floats  # (frames,)
    note_db: Floats  # (rows, columns): the spectrogram of one note
    note: Floats  # its pitch, and the seconds until it was released


@dataclass(frozen=True, eq=False)
class Model:
    """Networks, a playing space among their latents, and how a note moves through it.

    A position in that space has the latents `centres[pitch] + dynamic_db * slopes[pitch] +
    position @ axes`. Its unit is one standard deviation of the recordings' held notes.
    """

    networks: Networks
    body_db: Floats  # (POINTS,): resonances that all pitches share, and that no network sees
    skirts_db: Floats  # (REGISTERS, POINTS): how far the noise rises at a partial, likewise unseen
    centres: Floats  # (PITCHES, latents): the typical held note at each MIDI number
    slopes: Floats  # (PITCHES, latents)
    axes: Floats  # (AXES, latents), the one that changes the sound most first
    attack: Attack
    release: Release
    walk: Walk
    samples: PlotData
    pitch_range: tuple[float, float]  # of the recordings, as MIDI numbers
    dynamic_range_db: tuple[float, float]  # (0, 0) for recordings of one dynamic
    credits: str = ""
    held_out: tuple[str, ...] = ()  # the notes that it never trained on

    def centre(self, pitch: Floats, dynamic_db: Floats | float = 0.0) -> Floats:
        """(frames, latents)."""
        pitch = np.clip(pitch, *self.pitch_range)
        slope = interpolate_rows(self.slopes, pitch)
        return interpolate_rows(self.centres, pitch) + np.reshape(dynamic_db, (-1, 1)) * slope

    @functools.cached_property
    def latents_to_axes(self) -> Floats:
        """(latents, AXES): from a change of latents to one of position."""
        return np.linalg.pinv(self.axes, 1e-3)

    def latents_to_position(self, latents: Floats, pitches: Floats) -> Floats:
        return (latents - self.centre(pitches)) @ self.latents_to_axes

    def register_of(self, pitch: Floats) -> Floats:
        return register_of(pitch, self.pitch_range)

    def skirts(self, pitch: Floats) -> Floats:
        return skirts_at(pitch, self.skirts_db, self.pitch_range)

    def encode(self, frames: Frames, held_db: float | None = None) -> tuple[Floats, Floats]:
        """A recording's latents and conditions. `held_db` is that of the whole, if this is part."""
        held_db = frames.sustain_level_db if held_db is None else held_db
        pitch = np.clip(frames.pitch, *self.pitch_range)
        conditions = make_conditions(pitch, frames.loudness_db - held_db)
        source = frames.harmonic - body.heard(self.body_db, frames.f0_hz)
        noise = frames.noise - self.skirts(frames.pitch)
        return self.networks.encode(source, noise, conditions), conditions

    def decode(
        self, latents: Floats, conditions: Floats, pitch: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The harmonic cepstra and the noise's. `pitch` sounds, if not that of the conditions."""
        source, noise = self.networks.decode(latents, conditions)
        noise = noise + self.skirts(conditions[:, 0] if pitch is None else pitch)
        return source + cepstrum.from_decibels(self.body_db), noise


def register_of(pitch: Floats, pitch_range: tuple[float, float]) -> Floats:
    """Where pitches lie among the registers."""
    return np.interp(pitch, [pitch_range[0], pitch_range[1] + 1e-6], [0, REGISTERS - 1])


def skirts_at(pitch: Floats, skirts_db: Floats, pitch_range: tuple[float, float]) -> Floats:
    """What the skirts add to the noise's cepstra."""
    depths_db = interpolate_rows(skirts_db, register_of(pitch, pitch_range))
    return noise_ripple.cepstra(depths_db, envelope_grid.midi_to_hz(pitch))


def interpolate_rows(table: Floats, places: Floats) -> Floats:
    """Rows of a table at fractional places."""
    below = np.minimum(places.astype(int), len(table) - 2)
    return table[below] + (places - below)[:, None] * (table[below + 1] - table[below])
