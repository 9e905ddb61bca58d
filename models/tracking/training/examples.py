"""Scenes as the tracker hears them, with the right answer for each hop."""

from typing import NamedTuple

import numpy as np

from ....voices.jit import Floats, Record, new_record, offline_kernel
from .. import evidence, intake
from ..evidence import CUES, SCENE_CUES
from ..intake import HOP, RATE_HZ
from ..periodicity import CANDIDATES
from . import scenes
from .sources import STRIDE

# How long ago the pitch was that the network must give. Longer is surer, and later.
DELAY_MS = 14
HOPS = scenes.LENGTH * STRIDE // HOP


class Examples(NamedTuple):
    """Each has a row for every hop."""

    cues: Floats
    scene: Floats
    pitches: Floats
    truth: Floats  # 0 where nobody sings


def make(seed: tuple[int, int], takes: list[scenes.Take]) -> Examples:
    scene = scenes.make(np.random.default_rng(seed), takes)
    then = np.maximum(np.arange(1, HOPS + 1) * (HOP // STRIDE) - DELAY_MS, 0)
    truth = (scene.pitch * scene.voiced)[then].astype(np.float32)
    return Examples(*hear(scene.heard, scene.played, RATE_HZ), truth)


def hear(heard: Floats, played: Floats, rate_hz: float) -> tuple[Floats, Floats, Floats]:
    """Cues, scene cues and candidate pitches."""
    state = new_record(evidence.EVIDENCE)
    evidence.prepare(state, rate_hz, rate_hz)
    hops = int(len(heard) * RATE_HZ / rate_hz) // HOP
    cues, scene, pitches = _hear(state, heard.astype(float), played.astype(float), hops)
    return cues.astype(np.float16), scene, pitches


@offline_kernel
def _hear(state: Record, heard: Floats, played: Floats, hops: int) -> tuple[Floats, Floats, Floats]:
    cues = np.zeros((hops, CANDIDATES, CUES), np.float32)
    scene = np.zeros((hops, SCENE_CUES), np.float32)
    pitches = np.zeros((hops, CANDIDATES), np.float32)
    for n in range(len(heard)):
        intake.take(state.played, played[n])
        if evidence.take(state, heard[n]) and state.hops <= hops:
            hop = state.hops - 1
            cues[hop], scene[hop], pitches[hop] = state.cues, state.scene, state.pitches
    return cues, scene, pitches
