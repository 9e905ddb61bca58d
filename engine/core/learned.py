"""The learned voice kind: a harmonic bank and noise, which follow decoded envelopes.

A voice kind meets the engine through `start`, `render` and `add_noise`, and through `ask` and
`take` for work on the decoder thread. Pitch, level and pan are the engine's care.
"""

import math

import numpy as np

from ...models.decoder import ENVELOPES
from ...models.model import AXES
from ...voices import chance, grid, harmonic, noise
from ...voices.jit import Floats, Record, kernel, record_dtype
from . import decoding

LEARNED = record_dtype(
    ("envelopes", np.float32, ENVELOPES),
    ("goals", np.float32, ENVELOPES),
    ("bank", harmonic.BANK),
    ("walk", decoding.WALK),
    ("ticks_to_goals", np.int64),
)


@kernel
def ask(
    sound: Record, job: Record, part: Record, pitch: float, level_db: float, elapsed_s: float
) -> None:
    """Fill in a job for the next envelopes."""
    job.walk = sound.walk
    job.decoder, job.pitch, job.level_db = part.decoder, pitch, level_db
    job.distance = part.now.walk_distance
    job.memory = math.exp(-2 * math.pi * part.now.walk_hz * elapsed_s)
    for axis in range(AXES):
        job.position[axis] = part.now.latent[axis]


@kernel
def take(sound: Record, job: Record, ticks: int) -> None:
    """Set out for a finished job's envelopes, to arrive after so many ticks."""
    sound.walk = job.walk
    sound.ticks_to_goals = ticks
    for point in range(ENVELOPES):
        sound.goals[point] = job.envelopes[point]


@kernel
def start(
    sound: Record, part: Record, pitch: float, f0_hz: float, random: Record, scratch: Record
) -> None:
    sound.walk.random.state = chance.bits(random)
    ask(sound, scratch.job, part, pitch, 0.0, 0.0)
    scratch.job.memory = 0.0  # each note sets out from a place of its own
    decoding.decode_now(scratch.job, scratch.batch)
    take(sound, scratch.job, 0)
    for point in range(ENVELOPES):
        sound.envelopes[point] = sound.goals[point]
    harmonic.start(sound.bank, f0_hz, chance.uniform(random))


@kernel
def render(sound: Record, f0_hz: float, level: float, rate_hz: float, out: Floats) -> None:
    """One tick of the tone. When the decoder is late, the last envelopes hold."""
    if sound.ticks_to_goals:
        share = np.float32(1 / sound.ticks_to_goals)
        for point in range(ENVELOPES):
            sound.envelopes[point] += (sound.goals[point] - sound.envelopes[point]) * share
        sound.ticks_to_goals -= 1
    harmonic.render(sound.bank, sound.envelopes, f0_hz, level, rate_hz, out)


@kernel
def add_noise(sound: Record, bus: Record, left_gain: float, right_gain: float) -> None:
    noise.add(bus, sound.envelopes[grid.POINTS :], left_gain, right_gain)
