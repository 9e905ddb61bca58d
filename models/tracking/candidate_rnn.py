"""A small recurrent network that weighs the candidates, and says whether anyone sings.

Each candidate inherits the memory of those that were near its pitch a hop ago, as a path does in
Viterbi decoding. One more memory pools them all. The final pitch is a weighted mean of a
candidate's estimates, so where they agree the network cannot detune it.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.jit.simd import WIDTH, load, store
from .features import CUES, PITCH_ESTIMATES, SCENE_CUES
from .nccf import CANDIDATES

MEMORY, _SEEN = 32, 64
REACH_SEMITONES = 2.0
LAYERS = {  # inputs and outputs
    "cues": (CUES, _SEEN),
    "scene": (SCENE_CUES, _SEEN),
    "drive": (_SEEN, 2 * MEMORY),
    "carried": (MEMORY, 2 * MEMORY),
    "told": (MEMORY, 2 * MEMORY),
    "pool": (2 * MEMORY + SCENE_CUES, 2 * MEMORY),
    "seen": (_SEEN, MEMORY),
    "own": (MEMORY, MEMORY),
    "shared": (MEMORY, MEMORY),
    "out": (MEMORY, 1 + PITCH_ESTIMATES),
    "rest": (MEMORY, 1),
}
# A layer's last row is its bias.
_LAYOUT = np.dtype(
    [(name, np.float32, (i + 1, o + -o % WIDTH)) for name, (i, o) in LAYERS.items()], align=True
)


class _Weights(Record, dtype=_LAYOUT):
    pass


class Judge(Record):
    layers: _Weights
    nothing: Floats = array(np.float32, _SEEN)
    seen: Floats = array(np.float32, CANDIDATES, _SEEN)
    own: Floats = array(np.float32, CANDIDATES, MEMORY)
    carried: Floats = array(np.float32, CANDIDATES, MEMORY)
    shared: Floats = array(np.float32, MEMORY)
    work: Floats = array(np.float32, 3, _SEEN)
    pooled: Floats = array(np.float32, 2 * MEMORY + SCENE_CUES)
    last_pitches: Floats = array(np.float32, CANDIDATES)
    odds: Floats = array(np.float32, CANDIDATES + 1)  # logarithms; the last is that of no pitch
    pitches: Floats = array(np.float32, CANDIDATES)


def prepare(judge: Record, tensors: dict[str, Floats]) -> None:
    for name, (_, outputs) in LAYERS.items():
        rows = np.vstack([tensors[f"{name}.weight"].T, tensors[f"{name}.bias"]])
        judge["layers"][name][:, :outputs] = rows


@kernel
def _add_layer(layer: Floats, given: Floats, base: Floats, out: Floats) -> None:
    """out = base + given @ weights + bias"""
    inputs = len(layer) - 1
    for column in range(0, layer.shape[1], WIDTH):
        total = load(base, column) + load(layer[inputs], column)
        for index in range(inputs):
            total = total + load(layer[index], column) * given[index]
        store(out, column, total)


@kernel
def _rectify(values: Floats) -> None:
    for index in range(len(values)):
        values[index] = max(values[index], np.float32(0))


@kernel
def _sigmoid(x: float) -> float:
    return 1 / (1 + math.exp(-min(max(x, -30.0), 30.0)))


@kernel
def _gate(old: Floats, drive: Floats, out: Floats) -> None:
    for index in range(MEMORY):
        new = 2 * _sigmoid(2 * drive[MEMORY + index]) - 1
        out[index] = new + (old[index] - new) * _sigmoid(drive[index])


@kernel
def weigh(judge: Record, evidence: Record) -> None:
    """Fill in `odds` and `pitches` for this hop."""
    _carry(judge, evidence.pitches)
    _remember(judge, evidence)
    _pool(judge, evidence.scene)
    _conclude(judge, evidence)


@kernel
def _carry(judge: Record, pitches: Floats) -> None:
    for number in range(CANDIDATES):
        total, weights = load(judge.nothing, 0), 0.0
        for other in range(CANDIDATES):
            weight = max(1 - abs(pitches[number] - judge.last_pitches[other]) / REACH_SEMITONES, 0)
            total, weights = total + load(judge.own[other], 0) * weight, weights + weight
        store(judge.carried[number], 0, total * (1 / max(weights, 1.0)))
    for number in range(CANDIDATES):
        judge.last_pitches[number] = pitches[number]


@kernel
def _remember(judge: Record, evidence: Record) -> None:
    layers, scene, told, drive = judge.layers, judge.work[0], judge.work[1], judge.work[2]
    _add_layer(layers.scene, evidence.scene, judge.nothing, scene)
    _add_layer(layers.told, judge.shared, judge.nothing, told)
    for number in range(CANDIDATES):
        _add_layer(layers.cues, evidence.cues[number], scene, judge.seen[number])
        _rectify(judge.seen[number])
        _add_layer(layers.drive, judge.seen[number], told, drive)
        _add_layer(layers.carried, judge.carried[number], drive, drive)
        _gate(judge.carried[number], drive, judge.own[number])


@kernel
def _pool(judge: Record, scene: Floats) -> None:
    for index in range(MEMORY):
        judge.pooled[index], judge.pooled[MEMORY + index] = -1, judge.shared[index]
        for number in range(CANDIDATES):
            judge.pooled[index] = max(judge.pooled[index], judge.own[number, index])
    for index in range(SCENE_CUES):
        judge.pooled[2 * MEMORY + index] = scene[index]
    _add_layer(judge.layers.pool, judge.pooled, judge.nothing, judge.work[0])
    _gate(judge.shared, judge.work[0], judge.shared)


@kernel
def _conclude(judge: Record, evidence: Record) -> None:
    layers, shared, verdict, out = judge.layers, judge.work[0], judge.work[1], judge.work[2]
    _add_layer(layers.rest, judge.shared, judge.nothing, out)
    judge.odds[CANDIDATES] = out[0]
    _add_layer(layers.shared, judge.shared, judge.nothing, shared)
    for number in range(CANDIDATES):
        _add_layer(layers.seen, judge.seen[number], shared, verdict)
        _add_layer(layers.own, judge.own[number], verdict, verdict)
        _rectify(verdict)
        _add_layer(layers.out, verdict, judge.nothing, out)
        judge.odds[number] = out[0] if evidence.pitches[number] else -1e4
        shift = weights = 0.0
        for index in range(PITCH_ESTIMATES):
            weight = math.exp(min(max(float(out[1 + index]), -200.0), 200.0))
            shift, weights = shift + weight * evidence.cues[number, index], weights + weight
        judge.pitches[number] = evidence.pitches[number] + shift / weights
