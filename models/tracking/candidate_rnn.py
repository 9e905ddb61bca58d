"""A small recurrent network that scores the candidate pitches, and the case that nobody sings.

Each candidate inherits the hidden state of those that were near its pitch a hop ago, as a path does
in Viterbi decoding. A global hidden state pools them all. A candidate's final pitch is a weighted
mean of its pitch estimates, so where they agree the network cannot detune it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.jit import Floats, Record, array, kernel
from ...base.jit.simd import load, store
from ..nn.dense import add_layer, pack_layer, packed_size
from ..nn.layers import Layer
from .features import CANDIDATE_FEATURES, FRAME_FEATURES, PITCH_ESTIMATES, Features
from .nccf import CANDIDATES

STATE_SIZE = 32  # A hidden state must be exactly one SIMD vector.
INHERIT_SEMITONES = 2.0  # A candidate inherits no state from one this far away.
MAX_ESTIMATE_LOGIT = 30.0  # The logits of the pitch estimates are clipped to this, either way.
_EMBEDDING_SIZE = 64
_GATES_SIZE = 2 * STATE_SIZE  # the inputs of the update gates, then those of the new state
_POOLED_SIZE = 2 * STATE_SIZE + FRAME_FEATURES


class LayerSpec(NamedTuple):
    """The size of a dense layer, and its name in the weights file."""

    stored_name: str
    inputs: int
    outputs: int


LAYERS = {
    "embed_candidate": LayerSpec("cues", CANDIDATE_FEATURES, _EMBEDDING_SIZE),
    "embed_frame": LayerSpec("scene", FRAME_FEATURES, _EMBEDDING_SIZE),
    "embed_deeper": LayerSpec("deeper", _EMBEDDING_SIZE, _EMBEDDING_SIZE),
    "gates_from_embedding": LayerSpec("drive", _EMBEDDING_SIZE, _GATES_SIZE),
    "gates_from_inherited": LayerSpec("carried", STATE_SIZE, _GATES_SIZE),
    "gates_from_global": LayerSpec("told", STATE_SIZE, _GATES_SIZE),
    "global_gates": LayerSpec("pool", _POOLED_SIZE, _GATES_SIZE),
    "head_from_embedding": LayerSpec("seen", _EMBEDDING_SIZE, STATE_SIZE),
    "head_from_state": LayerSpec("own", STATE_SIZE, STATE_SIZE),
    "head_from_global": LayerSpec("shared", STATE_SIZE, STATE_SIZE),
    "candidate_output": LayerSpec("out", STATE_SIZE, 1 + PITCH_ESTIMATES),
    "unvoiced_output": LayerSpec("rest", STATE_SIZE, 1),
}
_WEIGHTS_DTYPE = np.dtype(
    [
        (name, np.float32, (packed_size(inputs, outputs),))
        for name, (_, inputs, outputs) in LAYERS.items()
    ],
    align=True,
)


class _Weights(Record, dtype=_WEIGHTS_DTYPE):
    """Each layer in LAYERS, as `pack_layer` lays it out."""

    embed_candidate: Floats
    embed_frame: Floats
    embed_deeper: Floats
    gates_from_embedding: Floats
    gates_from_inherited: Floats
    gates_from_global: Floats
    global_gates: Floats
    head_from_embedding: Floats
    head_from_state: Floats
    head_from_global: Floats
    candidate_output: Floats
    unvoiced_output: Floats


class CandidateRnn(Record):
    """The network's weights, hidden states, scratch memory and latest outputs."""

    layers: _Weights
    zeros: Floats = array(np.float32, _EMBEDDING_SIZE)  # never written
    embeddings: Floats = array(np.float32, CANDIDATES, _EMBEDDING_SIZE)
    states: Floats = array(np.float32, CANDIDATES, STATE_SIZE)
    inherited_states: Floats = array(np.float32, CANDIDATES, STATE_SIZE)
    global_state: Floats = array(np.float32, STATE_SIZE)
    scratch: Floats = array(np.float32, 4, _EMBEDDING_SIZE)
    head_hidden: Floats = array(np.float32, STATE_SIZE)
    pooled: Floats = array(np.float32, _POOLED_SIZE)
    previous_pitches: Floats = array(np.float32, CANDIDATES)  # the last hop's candidates
    logits: Floats = array(np.float32, CANDIDATES + 1)  # The last one stands for no pitch.
    pitches: Floats = array(np.float32, CANDIDATES)  # the refined pitches, as MIDI numbers


def prepare(rnn: CandidateRnn, tensors: dict[str, Floats]) -> None:
    """Copy the tensors of a weights file into a zeroed network."""
    for name, (stored_name, _, _) in LAYERS.items():
        layer = Layer(tensors[f"{stored_name}.weight"].T, tensors[f"{stored_name}.bias"])
        getattr(rnn.layers, name)[:] = pack_layer(layer)


@kernel
def step(rnn: CandidateRnn, features: Features) -> None:
    """Advance the network by one hop, and fill in `logits` and `pitches`."""
    _inherit_states(rnn, features.pitches)
    _update_candidate_states(rnn, features)
    _update_global_state(rnn, features.frame)
    _compute_outputs(rnn, features)


@kernel
def _inherit_states(rnn: CandidateRnn, pitches: Floats) -> None:
    """Give each candidate a mix of the last hop's states, weighted by nearness in pitch."""
    for candidate in range(CANDIDATES):
        total, total_weight = load(rnn.zeros, 0), 0.0
        for other in range(CANDIDATES):
            semitones = abs(pitches[candidate] - rnn.previous_pitches[other])
            weight = max(1 - semitones / INHERIT_SEMITONES, 0)
            total, total_weight = total + load(rnn.states[other], 0) * weight, total_weight + weight
        store(rnn.inherited_states[candidate], 0, total * (1 / max(total_weight, 1.0)))
    for candidate in range(CANDIDATES):
        rnn.previous_pitches[candidate] = pitches[candidate]


@kernel
def _update_candidate_states(rnn: CandidateRnn, features: Features) -> None:
    """Embed each candidate's features, and compute its new state from the one that it inherited."""
    layers, frame_term = rnn.layers, rnn.scratch[0]
    global_term, gates, hidden = rnn.scratch[1], rnn.scratch[2], rnn.scratch[3]
    add_layer(layers.embed_frame, features.frame, rnn.zeros, frame_term)
    add_layer(layers.gates_from_global, rnn.global_state, rnn.zeros, global_term)
    for candidate in range(CANDIDATES):
        embedding, inherited = rnn.embeddings[candidate], rnn.inherited_states[candidate]
        add_layer(layers.embed_candidate, features.candidates[candidate], frame_term, hidden)
        _relu(hidden)
        add_layer(layers.embed_deeper, hidden, hidden, embedding)
        _relu(embedding)
        add_layer(layers.gates_from_embedding, embedding, global_term, gates)
        add_layer(layers.gates_from_inherited, inherited, gates, gates)
        _gated_update(inherited, gates, rnn.states[candidate])


@kernel
def _update_global_state(rnn: CandidateRnn, frame_features: Floats) -> None:
    """Update the global state from the maximum of the candidates' states, and the frame."""
    for index in range(STATE_SIZE):
        rnn.pooled[index], rnn.pooled[STATE_SIZE + index] = -1, rnn.global_state[index]
        for candidate in range(CANDIDATES):
            rnn.pooled[index] = max(rnn.pooled[index], rnn.states[candidate, index])
    for index in range(FRAME_FEATURES):
        rnn.pooled[2 * STATE_SIZE + index] = frame_features[index]
    gates = rnn.scratch[0]
    add_layer(rnn.layers.global_gates, rnn.pooled, rnn.zeros, gates)
    _gated_update(rnn.global_state, gates, rnn.global_state)


@kernel
def _compute_outputs(rnn: CandidateRnn, features: Features) -> None:
    """Write the logits, and refine each pitch by a softmax over its pitch estimates."""
    layers, global_term, hidden, out = rnn.layers, rnn.scratch[0], rnn.head_hidden, rnn.scratch[1]
    add_layer(layers.unvoiced_output, rnn.global_state, rnn.zeros, out)
    rnn.logits[CANDIDATES] = out[0]
    add_layer(layers.head_from_global, rnn.global_state, rnn.zeros, global_term)
    for candidate in range(CANDIDATES):
        add_layer(layers.head_from_embedding, rnn.embeddings[candidate], global_term, hidden)
        add_layer(layers.head_from_state, rnn.states[candidate], hidden, hidden)
        _relu(hidden)
        add_layer(layers.candidate_output, hidden, rnn.zeros, out)
        rnn.logits[candidate] = out[0] if features.pitches[candidate] else -1e4
        weighted_sum = total_weight = 0.0
        for index in range(PITCH_ESTIMATES):
            weight = math.exp(
                min(max(float(out[1 + index]), -MAX_ESTIMATE_LOGIT), MAX_ESTIMATE_LOGIT)
            )
            weighted_sum += weight * features.candidates[candidate, index]
            total_weight += weight
        rnn.pitches[candidate] = features.pitches[candidate] + weighted_sum / total_weight


@kernel
def _relu(values: Floats) -> None:
    """Set the negative values to 0, in place."""
    for index in range(len(values)):
        values[index] = max(values[index], np.float32(0))


@kernel
def _sigmoid(x: float) -> float:
    """Return the logistic function of `x`, which is clipped so that nothing overflows."""
    return 1 / (1 + math.exp(-min(max(x, -30.0), 30.0)))


@kernel
def _gated_update(old_state: Floats, gates: Floats, out: Floats) -> None:
    """Write a mix of the old state and a new one to `out`, as a gated recurrent unit does.

    The sigmoid of the first half of `gates` is the old state's weight. The tanh of the second half
    is the new state.
    """
    for index in range(STATE_SIZE):
        new = 2 * _sigmoid(2 * gates[STATE_SIZE + index]) - 1
        out[index] = new + (old_state[index] - new) * _sigmoid(gates[index])
