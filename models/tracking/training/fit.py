"""The network of `judge.py` in torch, and its training."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from ....base.jit import Floats
from .. import candidate_rnn
from ..features import PITCH_ESTIMATES
from ..nccf import CANDIDATES
from .examples import HOPS, Examples

_STREAMS, _RUN = 96, 32  # scenes heard side by side, and hops from one update to the next
_RIGHT_SEMITONES = 1.5
Memory = tuple[Tensor, Tensor, Tensor]  # of each candidate, of the scene, and the last pitches


class Judge(nn.ModuleDict):
    def __init__(self) -> None:
        super().__init__({name: nn.Linear(*shape) for name, shape in candidate_rnn.LAYERS.items()})

    def forward(
        self, cues: Tensor, scene: Tensor, pitches: Tensor, memory: Memory
    ) -> tuple[Tensor, Tensor, Memory]:
        """Inputs are (hops, streams, …). Gives log odds, with no pitch last, and finer pitches."""
        own, shared, last = memory
        seen = torch.relu(self["cues"](cues) + self["scene"](scene)[:, :, None])
        gaps = pitches[..., None] - torch.cat([last[None], pitches[:-1]])[..., None, :]
        nearness = torch.clamp(1 - gaps.abs() / candidate_rnn.REACH_SEMITONES, min=0)
        nearness = nearness / torch.clamp(nearness.sum(-1, keepdim=True), min=1)
        owns, shareds = [], []
        for drive, near, about in zip(self["drive"](seen), nearness, scene, strict=True):
            carried = near @ own
            own = _gated(carried, drive + self["carried"](carried) + self["told"](shared)[:, None])
            shared = _gated(shared, self["pool"](torch.cat([own.amax(1), shared, about], -1)))
            owns.append(own)
            shareds.append(shared)
        all_shared = torch.stack(shareds)
        verdict = self["seen"](seen) + self["own"](torch.stack(owns))
        out = self["out"](torch.relu(verdict + self["shared"](all_shared)[:, :, None]))
        odds = torch.cat([out[..., 0] - 1e4 * (pitches == 0), self["rest"](all_shared)], -1)
        finer = pitches + (out[..., 1:].softmax(-1) * cues[..., :PITCH_ESTIMATES]).sum(-1)
        return odds, finer, (own.detach(), shared.detach(), pitches[-1])


def _gated(old: Tensor, drive: Tensor) -> Tensor:
    keep, new = drive.chunk(2, -1)
    return torch.lerp(torch.tanh(new), old, torch.sigmoid(keep))


def blank(streams: int) -> Memory:
    own = torch.zeros(streams, CANDIDATES, candidate_rnn.MEMORY)
    return own, own[:, 0].clone(), own[..., 0].clone()


def _loss(odds: Tensor, finer: Tensor, pitches: Tensor, truth: Tensor) -> Tensor:
    sung = truth > 0
    right = ((pitches - truth[..., None]).abs() < _RIGHT_SEMITONES) & sung[..., None]
    # Where no candidate is right, it can still know that someone sings.
    allowed = right | (sung & ~right.any(-1))[..., None]
    allowed = torch.cat([allowed, ~sung[..., None]], -1)
    choice = odds.logsumexp(-1) - odds.masked_fill(~allowed, -1e4).logsumexp(-1)
    miss = ((finer - truth[..., None]).abs().clamp(max=2.0) * right).sum(-1)
    return (choice + 1.5 * miss).mean()


def fit(
    examples: Examples, steps: int, seed: int, report: Callable[[float], None]
) -> dict[str, Floats]:
    """Each stream walks through one scene after another, and keeps its memory within a scene."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    random, network = np.random.default_rng(seed), Judge()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 6e-3, steps, pct_start=0.05)
    places = random.integers(len(examples.truth) // _RUN, size=_STREAMS) * _RUN
    memory = blank(_STREAMS)
    for _ in range(steps):
        rows = places + np.arange(_RUN)[:, None]
        cues, scene, pitches, truth = (torch.from_numpy(each[rows]).float() for each in examples)
        odds, finer, memory = network(cues, scene, pitches, memory)
        loss = _loss(odds, finer, pitches, truth)
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        report(loss.item())
        places += _RUN
        ended = places % HOPS == 0
        places[ended] = random.integers(len(examples.truth) // HOPS, size=ended.sum()) * HOPS
        goes_on = torch.from_numpy(~ended).float()[:, None]
        memory = memory[0] * goes_on[..., None], memory[1] * goes_on, memory[2] * goes_on
    torch.set_flush_denormal(False)
    return {name: tensor.numpy() for name, tensor in network.state_dict().items()}
