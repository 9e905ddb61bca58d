"""The data of a learned instrument.

These terms are used throughout the package and its training:

    pitch       a MIDI note number, with any fraction
    sustain     the steady part of a note, between its attack and its release
    level       a frame's loudness in decibels, relative to its note's sustain
    dynamic     a note's sustain loudness in decibels, relative to a typical note of its pitch
    conditions  pitch, level and dynamic, which the networks get beside their other inputs
    centre      the latents of a typical sustain at some pitch and dynamic
    position    an offset from the centre along the model's axes, which the performer controls
    register    one of REGISTERS pitches, evenly spaced over the recorded range. Tables have a
                row for each register, and are interpolated at the pitches in between
    walk        the random drift of a sustained note's pitch, level and timbre
    join        the passage from one note of a line to the next; see `joins`
"""

import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ...base.units import midi_to_hz
from ..analysis import cepstrum
from ..analysis.frames import Frames
from ..analysis.timing import FRAME_RATE_HZ
from ..decaying.model import DecayingModel
from . import body, noise_ripple
from .articulations import SUSTAIN
from .joins import Joins
from .limits import CORRECTION_MARGIN, MIDI_PITCHES, REGISTERS
from .networks import Networks, make_conditions

WALK_STEP_S = 1024 / 48_000
FRAMES_PER_WALK_STEP = round(WALK_STEP_S * FRAME_RATE_HZ)
WALK_ORDER = 12  # The number of past steps that the autoregression reads.
WALK_STARTS = 16  # The number of stored histories, from which a new note's is mixed.
WALK_CHANNELS = 32  # Pitch, level, and then the principal directions of the timbre.
# These are the columns of `Walk.sizes`. The first two are also the channels of pitch and level,
# and WALK_TIMBRE is the first channel of the timbre. Flutter has no channel.
WALK_PITCH, WALK_LEVEL, WALK_TIMBRE, WALK_FLUTTER = range(4)


class Attack(NamedTuple):
    """How a note differs from its sustain at each of ATTACK_TIMES_S after its onset."""

    levels_db: Floats  # (REGISTERS, STAGES)
    cents: Floats  # (REGISTERS, STAGES)
    latents: Floats  # (REGISTERS, STAGES, latents)


class Release(NamedTuple):
    """How a note dies away, in stages that each fall by RELEASE_STAGE_DB."""

    seconds: Floats  # (REGISTERS, STAGES): the duration of each stage
    latents: Floats  # (REGISTERS, STAGES, latents): the offset from the sustain as a stage starts


class Walk(NamedTuple):
    """How a sustained note drifts: an autoregressive process of unit variance on each channel.

    Every WALK_STEP_S, with `history` the last WALK_ORDER steps and `normal` independent draws:

        step = (feedback * history).sum(axis=0) + normal @ innovation_matrix

    `sizes` scales a step to real units. Its columns are the RMS drift of pitch in cents, the RMS
    drift of level in decibels, a factor on `step @ latents`, and the RMS flutter in cents. Flutter
    is pitch movement too fast for the walk's steps, and each voice generates its own.

    Some notes move more than others. Three slowly changing normal draws, times `size_spread`, give
    the natural logarithms of further factors on a note's pitch, level and timbre channels.
    """

    feedback: Floats  # (WALK_ORDER, WALK_CHANNELS): the coefficients, the newest step's first
    innovation_matrix: Floats  # (WALK_CHANNELS, WALK_CHANNELS): scales and correlates the draws
    starts: Floats  # (WALK_STARTS, WALK_ORDER, WALK_CHANNELS): histories in the steady state
    latents: Floats  # (WALK_CHANNELS, latents): each channel's direction; 0 for pitch and level
    sizes: Floats  # (REGISTERS, 4)
    size_spread: Floats = np.zeros((3, 3), np.float32)  # With zeros, all notes move equally far.
    # (1,): how far a typical partial's level moves with a vibrato, beyond the envelope's slope.
    tremolo_db_per_cent: Floats = np.zeros(1, np.float32)


class Corrections(NamedTuple):
    """What is added to both decoded envelopes, so that the centre plays the likeliest timbre.

    A row is the harmonic envelope and then the noise envelope. There is one for each whole pitch
    in `corrected_pitches`.
    """

    offsets_db: Floats  # (pitches, 2 * POINTS)
    dynamic_slopes: Floats  # (pitches, 2 * POINTS): in decibels for each decibel of dynamic


class Tilts(NamedTuple):
    """Spectral tilts in decibels an octave, which brighten each register by a like amount."""

    brightness: Floats  # (REGISTERS,): for the parameter `brightness` at 1
    first_axis: Floats  # (REGISTERS,): for each standard deviation on the first axis
    # (REGISTERS,): the tone's centre above its fundamental, where a tilt leaves the noise be.
    pivot_octaves: Floats


class PlotData(NamedTuple):
    """Excerpts of the training data, which `vapar inspect` and the panel draw."""

    latents: Floats  # (frames, latents): encoded frames from the notes' sustains
    pitches: Floats  # (frames,): the pitch of each of those frames
    spectrogram_db: Floats  # (spectrogram.ROWS, spectrogram.COLUMNS): one recorded note
    note: Floats  # (2,): that note's pitch, and the seconds from its onset to its release


@dataclass(frozen=True, eq=False)
class Model:
    """A learned instrument: its networks, a space of timbres, and how a note moves in that space.

    A position has the latents `centres[pitch] + dynamic_db * dynamic_slopes[pitch] + position @
    axes`. Its unit is one standard deviation of the recordings' sustains. The attack, the release
    and the walk add offsets to those latents.

    The networks never see the body or the noise ripple: `encode` subtracts both, and `decode`
    adds them back.

    A model plays one articulation, and holds any others in `other_articulations`. Those share its
    networks, body, ripple, axes and plot data. Plucked and struck articulations share nothing, and
    are in `decaying_articulations`. A model of format 1 has none of the fields that follow
    `held_out`.
    """

    networks: Networks
    body_db: Floats  # (POINTS,): the resonances that all pitches share; see `body`
    noise_ripple_db: Floats  # (REGISTERS, POINTS): the ripple's depth; see `noise_ripple`
    centres: Floats  # (MIDI_PITCHES, latents): the centre for each pitch at a dynamic of 0 dB
    dynamic_slopes: Floats  # (MIDI_PITCHES, latents): the centre's change per decibel of dynamic
    axes: Floats  # (LATENT_AXES, latents): the one that changes the sound most comes first
    attack: Attack
    release: Release
    walk: Walk
    samples: PlotData
    pitch_range: tuple[float, float]  # the lowest and highest pitch of the recordings
    dynamic_range_db: tuple[float, float]  # (0, 0) if the recordings have only one dynamic
    credits: str = ""
    held_out: tuple[str, ...] = ()  # the names of the notes that were left out of training
    corrections: Corrections | None = None
    tilts: Tilts | None = None
    joins: Joins | None = None
    articulation: str = SUSTAIN
    length_s: float = math.inf  # A note releases itself at this age, as a staccato does.
    other_articulations: tuple["Model", ...] = ()
    # The parameter values that play the recordings' vibrato and room, by name.
    defaults: dict[str, float] = field(default_factory=dict)
    decaying_articulations: tuple[DecayingModel, ...] = ()

    @property
    def articulations(self) -> tuple["Model", ...]:
        """The model of each sustained articulation, with this one first."""
        return (self, *self.other_articulations)

    def centre_latents(self, pitch: Floats, dynamic_db: Floats | float = 0.0) -> Floats:
        """Return the centre (frames, latents) for pitches (frames,), clamped to the range."""
        pitch = np.clip(pitch, *self.pitch_range)
        slopes = interpolate_rows(self.dynamic_slopes, pitch)
        return interpolate_rows(self.centres, pitch) + np.reshape(dynamic_db, (-1, 1)) * slopes

    @functools.cached_property
    def latents_to_axes(self) -> Floats:
        """The matrix (latents, LATENT_AXES) that turns an offset of the latents into a position."""
        return np.linalg.pinv(self.axes, 1e-3)

    def latents_to_position(self, latents: Floats, pitches: Floats) -> Floats:
        """Return the positions (frames, LATENT_AXES) of latents, from their pitches' centres."""
        return (latents - self.centre_latents(pitches)) @ self.latents_to_axes

    def register_of(self, pitch: Floats) -> Floats:
        """Return each pitch's fractional register, from 0 to REGISTERS - 1."""
        return register_of(pitch, self.pitch_range)

    def noise_ripple_cepstra(self, pitch: Floats) -> Floats:
        """Return what the ripple adds to the noise cepstrum at each pitch: (frames, ORDER)."""
        return noise_ripple_cepstra(pitch, self.noise_ripple_db, self.pitch_range)

    def encode(
        self, frames: Frames, sustain_level_db: float | None = None
    ) -> tuple[Floats, Floats]:
        """Return the latents (frames, latents) and conditions (frames, CONDITIONS) of a recording.

        If `frames` is an excerpt, pass the `sustain_level_db` of the whole recording. The dynamic
        is taken to be 0 dB.
        """
        if sustain_level_db is None:
            sustain_level_db = frames.sustain_level_db
        pitch = np.clip(frames.pitch, *self.pitch_range)
        conditions = make_conditions(pitch, frames.loudness_db - sustain_level_db)
        harmonic = frames.harmonic - body.body_cepstra(self.body_db, frames.f0_hz)
        noise = frames.noise - self.noise_ripple_cepstra(frames.pitch)
        return self.networks.encode(harmonic, noise, conditions), conditions

    def decode(
        self,
        latents: Floats,
        conditions: Floats,
        sounding_pitch: Floats | None = None,
        is_encoded: bool = False,
    ) -> tuple[Floats, Floats]:
        """Return the harmonic cepstra and the noise cepstra, each (frames, ORDER).

        The noise ripple and the corrections are those of `sounding_pitch`. Its default is the pitch
        in `conditions`, which callers clamp to the recorded range. Latents that came from `encode`
        already hold a whole note, so with `is_encoded` the corrections are left out.
        """
        harmonic, noise = self.networks.decode(latents, conditions)
        if sounding_pitch is None:
            sounding_pitch = conditions[:, 0]
        if self.corrections and not is_encoded:
            pitches = corrected_pitches(self.pitch_range)
            rows = np.clip(sounding_pitch, pitches[0], pitches[-1]) - pitches[0]
            offsets_db, slopes = (interpolate_rows(table, rows) for table in self.corrections)
            pair_db = np.hsplit((offsets_db + conditions[:, 2:] * slopes).astype(np.float32), 2)
            harmonic = harmonic + cepstrum.from_decibels(pair_db[0])
            noise = noise + cepstrum.from_decibels(pair_db[1])
        noise = noise + self.noise_ripple_cepstra(sounding_pitch)
        return harmonic + cepstrum.from_decibels(self.body_db), noise


def all_articulations(model: Model | DecayingModel) -> tuple[Model | DecayingModel, ...]:
    """Return the articulations of either kind of instrument, with any sustained ones first."""
    decaying = model.decaying_articulations if isinstance(model, Model) else ()
    return (*model.articulations, *decaying)


def main_articulation(model: Model | DecayingModel) -> Model | DecayingModel:
    """Return the articulation that plays unless another is chosen: SUSTAIN, or else the first."""
    return next((each for each in all_articulations(model) if each.articulation == SUSTAIN), model)


def corrected_pitches(pitch_range: tuple[float, float]) -> range:
    """Return the whole pitches that have a row of corrections, with a margin round the range."""
    lowest, highest = int(pitch_range[0]) - CORRECTION_MARGIN, int(pitch_range[1]) + 1
    return range(max(lowest, 0), min(highest + CORRECTION_MARGIN, MIDI_PITCHES - 1) + 1)


def register_of(pitch: Floats, pitch_range: tuple[float, float]) -> Floats:
    """Return each pitch's fractional register, from 0 to REGISTERS - 1 over `pitch_range`."""
    return np.interp(pitch, [pitch_range[0], pitch_range[1] + 1e-6], [0, REGISTERS - 1])


def noise_ripple_cepstra(
    pitch: Floats, noise_ripple_db: Floats, pitch_range: tuple[float, float]
) -> Floats:
    """Return the ripple's cepstra (frames, ORDER) from its depths (REGISTERS, POINTS)."""
    depths_db = interpolate_rows(noise_ripple_db, register_of(pitch, pitch_range))
    return noise_ripple.cepstra(depths_db, midi_to_hz(pitch))


def interpolate_rows(table: Floats, indices: Floats) -> Floats:
    """Return the rows of a 2-D table at fractional indices, by linear interpolation."""
    below = np.minimum(indices.astype(int), len(table) - 2)
    return table[below] + (indices - below)[:, None] * (table[below + 1] - table[below])
