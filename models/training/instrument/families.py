"""The families of instruments, whose joins stand in for those that the recordings do not show.

The figures were chosen so that rendered runs have the blur and dip of real phrases: a violin and a
cello for the bowed strings, a saxophone for the winds, and two singers for the voice.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.jit import Floats
from ...analysis.timing import FRAME_RATE_HZ
from ...instrument.joins import JOIN_KINDS, LENGTHS, Joins, with_fade_in
from ...instrument.limits import ATTACK_TIMES_S, REGISTERS
from ...instrument.model import Attack, interpolate_rows
from ..notes import Note

_LONG_NOTE_FACTOR = 1.5  # The joins of long notes take this much longer than those of short ones.
_ATTACK_LATENTS_WEIGHTS = (0.25, 0.6, 0.8)  # How much of an isolated attack's timbre each join has.
_ATTACK_SPEED = 4.0  # A join passes through that timbre so many times faster.
_VOICE_WANDER_CENTS, _BOWED_RISE_S = 7.0, 0.15


class Family(NamedTuple):
    """A family's joins between short notes. A triple is for a slur, a stroke and a repeat."""

    name: str
    words: str  # a pattern that the names of its recordings match
    depths_db: tuple[float, float, float]  # how far below its sustain the new note begins
    rises_s: tuple[float, float, float]  # when it has recovered all but a third of that
    falls_s: tuple[float, float, float]  # the time in which the earlier note falls 60 dB
    glides_s: tuple[float, float, float]  # the length of the slide from the earlier pitch
    noise_ratio: float  # Against the tone, the noise rises by this fraction of the tone's dip.
    stroke_mix: float
    release_s: float  # the time to fall 60 dB, if no recording shows a release
    ring_s: float = 0.0  # the same for the last of an earlier note, which a string keeps ringing


BOWED = Family(
    "bowed strings",
    r"violin|viola|cello|fiddle|double.?bass|contrabass|erhu|sarangi|esraj|dilruba|arco|\bvln?\b",
    depths_db=(16, 32, 32),
    rises_s=(0.023, 0.029, 0.035),
    falls_s=(0.08, 0.07, 0.07),
    glides_s=(0.012, 0, 0),
    noise_ratio=1.1,
    stroke_mix=0.6,
    release_s=0.6,
    ring_s=0.5,
)
WINDS = Family(
    "winds",
    r"flute|piccolo|recorder|clarinet|oboe|bassoon|sax|trumpet|cornet|horn|trombone|tuba|bansuri"
    r"|shehnai|duduk|whistle",
    depths_db=(10, 26, 26),
    rises_s=(0.014, 0.028, 0.035),
    falls_s=(0.06, 0.05, 0.05),
    glides_s=(0.008, 0, 0),
    noise_ratio=0.7,
    stroke_mix=0.6,
    release_s=0.25,
)
VOICE = Family(
    "voice",
    r"voice|vocal|vowel|sing(er|ing)|soprano|choir",
    depths_db=(2, 12, 18),
    rises_s=(0.02, 0.03, 0.04),
    falls_s=(0.22, 0.2, 0.08),
    glides_s=(0.05, 0.04, 0),
    noise_ratio=0.5,
    stroke_mix=0.15,
    release_s=0.3,
)
KEYBOARD = Family(
    "reed and pipe keyboards",
    r"harmonium|organ|accordion|melodica|concertina|bandoneon",
    depths_db=(16, 16, 22),
    rises_s=(0.025, 0.025, 0.03),
    falls_s=(0.15, 0.15, 0.08),
    glides_s=(0, 0, 0),
    noise_ratio=0.5,
    stroke_mix=0.5,
    release_s=0.3,
)
FAMILIES = (BOWED, WINDS, KEYBOARD, VOICE)


def identify(notes: Sequence[Note]) -> Family:
    """Return the family that the files' or folders' names give, or else that the sound suggests.

    A singer's pitch wanders more than an instrument's, and a bowed note swells more slowly than a
    blown one.
    """
    names = [f"{note.path.absolute().parent.name} {note.path.stem}".lower() for note in notes]
    matches = (
        next((each for each in FAMILIES if re.search(each.words, name.replace("_", " "))), None)
        for name in names
    )
    if counts := Counter(filter(None, matches)):
        return counts.most_common(1)[0][0]
    if np.median([_wander_cents(note) for note in notes]) > _VOICE_WANDER_CENTS:
        return VOICE
    rise_frames = [np.argmax(note.level_db[note.onset :] > -2) for note in notes]
    return BOWED if np.median(rise_frames) > _BOWED_RISE_S * FRAME_RATE_HZ else WINDS


def _wander_cents(note: Note) -> float:
    """Return the RMS drift of a sustain's pitch, after smoothing away any vibrato."""
    cents = 100 * note.frames.pitch[note.sustain_indices]
    window = np.hanning(min(round(0.35 * FRAME_RATE_HZ), len(cents)) + 2)[1:-1]
    return float(np.convolve(cents, window / window.sum(), "valid").std())


def _dip_curve(rise_s: Floats | float) -> Floats:
    """Return curves (..., STAGES) over ATTACK_TIMES_S that fall from 1 to a third at `rise_s`."""
    return np.exp(-((ATTACK_TIMES_S / np.asarray(rise_s)[..., None]) ** 2))


def joins_for(family: Family, attack: Attack) -> Joins:
    """Return a family's joins, with the timbre and noise of an instrument's own attack."""
    stretch = np.array([1.0, _LONG_NOTE_FACTOR])
    rises_s, falls_s = (np.outer(times, stretch) for times in (family.rises_s, family.falls_s))
    levels_db = -np.array(family.depths_db)[:, None, None] * _dip_curve(rises_s)
    glides_s = np.outer(family.glides_s, stretch**2)[..., None]
    glides = (glides_s > 0) * np.cos(
        0.5 * np.pi * (ATTACK_TIMES_S / (glides_s + 1e-9)).clip(0, 1)
    ) ** 2
    stages = np.interp(_ATTACK_SPEED * ATTACK_TIMES_S, ATTACK_TIMES_S, range(len(ATTACK_TIMES_S)))
    latents = interpolate_rows(attack.latents[1 : REGISTERS - 1].mean(axis=0), stages)
    weights = np.repeat(_ATTACK_LATENTS_WEIGHTS, LENGTHS).reshape(JOIN_KINDS, LENGTHS, 1, 1)
    return Joins(
        levels_db=with_fade_in(levels_db),
        cents=np.zeros_like(levels_db),
        glides=glides,
        noise_db=-family.noise_ratio * levels_db,
        latents=weights * latents,
        fall_s=falls_s,
        ring_s=np.array([family.ring_s]),
        taper_db=np.zeros(2),
        stroke_mix=np.full(LENGTHS, family.stroke_mix),
        lead_s=0.6 * rises_s[:2].mean(axis=0),
    )
