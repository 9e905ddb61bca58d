"""The network of `candidate_rnn.py` in torch, and its training."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ....base.jit import Floats
from ..candidate_rnn import INHERIT_SEMITONES, LAYERS, MAX_ESTIMATE_LOGIT, STATE_SIZE
from ..features import PITCH_ESTIMATES
from ..nccf import CANDIDATES
from .examples import SCENE_HOPS, Examples

_LEARNING_RATE, _FURTHER_LEARNING_RATE = 8e-3, 3e-3
_BATCH_SIZE = 96  # scenes that run side by side
_UNROLL_HOPS = 32  # hops from one update of the weights to the next
_CORRECT_SEMITONES = 1.5  # A candidate this near the target counts as correct.


class RnnState(NamedTuple):
    """What the network carries from one hop to the next."""

    candidate_states: Tensor  # (batch, CANDIDATES, STATE_SIZE)
    global_state: Tensor  # (batch, STATE_SIZE)
    previous_pitches: Tensor  # (batch, CANDIDATES)


def zero_state(batch_size: int) -> RnnState:
    """Return the state with which a scene starts."""
    states = torch.zeros(batch_size, CANDIDATES, STATE_SIZE)
    return RnnState(states, states[:, 0].clone(), states[..., 0].clone())


class TorchCandidateRnn(nn.ModuleDict):
    """The trainable network. Its `state_dict` has the tensor names of the weights file."""

    def __init__(self) -> None:
        super().__init__(
            {spec.stored_name: nn.Linear(spec.inputs, spec.outputs) for spec in LAYERS.values()}
        )

    def _layer(self, name: str, inputs: Tensor) -> Tensor:
        """Return the output of the layer that has this name in `LAYERS`."""
        return self[LAYERS[name].stored_name](inputs)

    def forward(
        self, candidate_features: Tensor, frame_features: Tensor, pitches: Tensor, state: RnnState
    ) -> tuple[Tensor, Tensor, RnnState]:
        """Return the logits, the refined pitches, and the last state without its gradient.

        The inputs and the first two results have the shape (hops, batch, ...). The last logit of
        each hop stands for no pitch.
        """
        layer = self._layer
        states, global_state, previous_pitches = state
        hidden = torch.relu(
            layer("embed_candidate", candidate_features)
            + layer("embed_frame", frame_features)[:, :, None]
        )
        embeddings = torch.relu(hidden + layer("embed_deeper", hidden))
        gaps = pitches[..., None] - torch.cat([previous_pitches[None], pitches[:-1]])[..., None, :]
        nearness = torch.clamp(1 - gaps.abs() / INHERIT_SEMITONES, min=0)
        nearness = nearness / torch.clamp(nearness.sum(-1, keepdim=True), min=1)
        input_gates = layer("gates_from_embedding", embeddings)
        states_by_hop, global_states_by_hop = [], []
        for gates, weights, frame in zip(input_gates, nearness, frame_features, strict=True):
            inherited = weights @ states
            gates = gates + layer("gates_from_inherited", inherited)
            gates = gates + layer("gates_from_global", global_state)[:, None]
            states = _gated_update(inherited, gates)
            pooled = torch.cat([states.amax(1), global_state, frame], -1)
            global_state = _gated_update(global_state, layer("global_gates", pooled))
            states_by_hop.append(states)
            global_states_by_hop.append(global_state)
        global_states = torch.stack(global_states_by_hop)
        hidden = layer("head_from_embedding", embeddings)
        hidden = hidden + layer("head_from_state", torch.stack(states_by_hop))
        hidden = hidden + layer("head_from_global", global_states)[:, :, None]
        out = layer("candidate_output", torch.relu(hidden))
        candidate_logits = out[..., 0].float() - 1e4 * (pitches == 0)
        logits = torch.cat([candidate_logits, layer("unvoiced_output", global_states).float()], -1)
        # This is a softmax, which torch computes slowly along so short an axis.
        shares = out[..., 1:].float().clamp(-MAX_ESTIMATE_LOGIT, MAX_ESTIMATE_LOGIT).exp()
        offsets = (shares * candidate_features[..., :PITCH_ESTIMATES]).sum(-1) / shares.sum(-1)
        last_state = RnnState(states.detach(), global_state.detach(), pitches[-1])
        return logits, pitches + offsets, last_state


def _gated_update(old_state: Tensor, gates: Tensor) -> Tensor:
    """Return a mix of the old state and a new one, as a gated recurrent unit does."""
    keep, new = gates.float().chunk(2, -1)
    return torch.lerp(torch.tanh(new), old_state.float(), torch.sigmoid(keep))


def _loss(logits: Tensor, refined_pitches: Tensor, pitches: Tensor, target: Tensor) -> Tensor:
    """Return the cross-entropy of the choice plus the correct candidates' error in pitch."""
    voiced = target > 0
    correct = ((pitches - target[..., None]).abs() < _CORRECT_SEMITONES) & voiced[..., None]
    # Where no candidate is correct, any is allowed: the network can still know that someone sings.
    allowed = correct | (voiced & ~correct.any(-1))[..., None]
    allowed = torch.cat([allowed, ~voiced[..., None]], -1)
    cross_entropy = logits.logsumexp(-1) - logits.masked_fill(~allowed, -1e4).logsumexp(-1)
    pitch_error = ((refined_pitches - target[..., None]).abs().clamp(max=2.0) * correct).sum(-1)
    return (cross_entropy + 1.5 * pitch_error).mean()


def _optimisers(network: nn.Module, learning_rate: float) -> list[torch.optim.Optimizer]:
    """Return Muon for the hidden layers' matrices, and AdamW for the other parameters."""
    matrices = [each for each in network.parameters() if each.ndim == 2 and len(each) >= STATE_SIZE]
    others = [each for each in network.parameters() if each.ndim < 2 or len(each) < STATE_SIZE]
    return [
        torch.optim.Muon(matrices, learning_rate, 0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, learning_rate, weight_decay=0.02),
    ]


def _learning_rate_factor(progress: float) -> float:
    """Return the schedule at a fraction of the training: a short rise, then a linear fall."""
    return min(0.1 + 30 * progress, 1.0, 1.2 * (1 - progress))


def fit(
    examples: Examples,
    steps: int,
    seed: int,
    report_loss: Callable[[float], None],
    start_from: dict[str, Floats] | None = None,
) -> dict[str, Floats]:
    """Train a network by truncated backpropagation through time, and return its tensors.

    Each member of the batch runs through one random scene after another, and keeps its hidden state
    within a scene. `report_loss` is called after each step. The network is new, unless
    `start_from` holds the tensors of one to train further.
    """
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng, network = np.random.default_rng(seed), TorchCandidateRnn()
    if start_from:
        network.load_state_dict({name: torch.tensor(each) for name, each in start_from.items()})
    optimisers = _optimisers(network, _FURTHER_LEARNING_RATE if start_from else _LEARNING_RATE)
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: _learning_rate_factor(step / steps))
        for each in optimisers
    ]
    has_bfloat16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))
    hop_count = len(examples.target_pitch)
    positions = rng.integers(hop_count // _UNROLL_HOPS, size=_BATCH_SIZE) * _UNROLL_HOPS
    state = zero_state(_BATCH_SIZE)
    for _ in range(steps):
        rows = positions + np.arange(_UNROLL_HOPS)[:, None]
        candidates, frames, pitches, target = (
            torch.from_numpy(field[rows]).float() for field in examples
        )
        with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16):
            logits, refined_pitches, state = network(candidates, frames, pitches, state)
        loss = _loss(logits, refined_pitches, pitches, target)
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        report_loss(loss.item())
        positions += _UNROLL_HOPS
        ended = positions % SCENE_HOPS == 0
        positions[ended] = rng.integers(hop_count // SCENE_HOPS, size=ended.sum()) * SCENE_HOPS
        keep = torch.from_numpy(~ended).float()[:, None]
        state = RnnState(
            state.candidate_states * keep[..., None],
            state.global_state * keep,
            state.previous_pitches * keep,
        )
    torch.set_flush_denormal(False)
    return {name: tensor.numpy() for name, tensor in network.state_dict().items()}
