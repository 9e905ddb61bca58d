"""Scenes as the tracker hears them, with the right answer for each hop."""

from typing import NamedTuple

import numpy as np

from ....base.jit import Floats, Record, new_record, offline_kernel
from .. import features, resampler
from ..features import CUES, SCENE_CUES
from ..nccf import CANDIDATES
from ..resampler import HOP, RATE_HZ
from . import scenes
from .sources import STRIDE

# How long ago the pitch was that the network must give. Longer is surer, and later.
DELAY_MS = 12
HOPS = scenes.LENGTH * STRIDE // HOP


class Examples(NamedTuple):
    """Each has a row for every hop."""

    cues: Floats
    scene: Floats
    pitches: Floats
    truth: Floats  # 0 where nobody sings


def make(seed: tuple[int, int], takes: list[scenes.Take]) -> Examples:
    random = np.random.default_rng(seed)
    scene = scenes.make(random, takes)
    then = np.maximum(np.arange(1, HOPS + 1) * (HOP // STRIDE) - DELAY_MS, 0)
    truth = (scene.pitch * scene.voiced)[then].astype(np.float32)
    # Some are heard over and over first, since floors and bounds take longer than a scene to move.
    times = random.choice([1, 2, 4], p=[0.7, 0.2, 0.1])
    heard, played, sung = (np.tile(each, times) for each in (scene.heard, scene.played, truth))
    cues, about, pitches = extract_features(heard, played, RATE_HZ, sung)
    return Examples(cues[-HOPS:], about[-HOPS:], pitches[-HOPS:], truth)


def extract_features(
    heard: Floats, played: Floats, rate_hz: float, sung: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """Cues, scene cues and candidate pitches. `sung` stands in for the tracker's decisions."""
    state = new_record(features.Evidence)
    features.prepare(state, rate_hz, rate_hz)
    if sung is None:
        sung = np.zeros(int(len(heard) * RATE_HZ / rate_hz) // HOP, np.float32)
    cues, scene, pitches = _hear(state, heard.astype(float), played.astype(float), sung)
    return cues.astype(np.float16), scene, pitches


@offline_kernel
def _hear(
    state: Record, heard: Floats, played: Floats, sung: Floats
) -> tuple[Floats, Floats, Floats]:
    cues = np.zeros((len(sung), CANDIDATES, CUES), np.float32)
    scene = np.zeros((len(sung), SCENE_CUES), np.float32)
    pitches = np.zeros((len(sung), CANDIDATES), np.float32)
    for n in range(len(heard)):
        resampler.take(state.played, played[n])
        if features.take(state, heard[n]) and state.hops <= len(sung):
            hop = state.hops - 1
            cues[hop], scene[hop], pitches[hop] = state.cues, state.scene, state.pitches
            state.sung = sung[hop]
    return cues, scene, pitches
