"""Yoo and Lee's adversary: a classifier that reads the pitch from the latent, and that the
encoder learns to fool."""

import torch
from torch import Tensor, nn

from ..instrument.model import MIDI_PITCHES
from .mlp import make_mlp

_WIDTH = 196
_DROPOUT = 0.3


class PitchAdversary:
    def __init__(self, latents: int, pitches: Tensor, random: torch.Generator) -> None:
        self._random = random
        self._classes = pitches.round().long().clamp(0, MIDI_PITCHES - 1).unique()
        self._network = make_mlp([latents, _WIDTH, len(self._classes)], random)
        self._optimiser = torch.optim.Adam(self._network.parameters(), 3e-3, fused=True)
        self.checkpointed = self._network, self._optimiser

    def train_step(self, latents: Tensor, pitch: Tensor) -> Tensor:
        """Teach the classifier a step, and return the encoder's loss against it."""
        labels = torch.bucketize(pitch.round().long().clamp(0, MIDI_PITCHES - 1), self._classes)
        # Standardised, or the encoder could hide the pitch by making it small.
        latents = (latents - latents.mean(0)) / (latents.std(0) + 0.05)
        self._optimiser.zero_grad()
        hidden = self._network[:-1](latents.detach())
        kept = torch.rand(hidden.shape, generator=self._random) > _DROPOUT
        guesses = self._network[-1](hidden * kept / (1 - _DROPOUT))
        nn.functional.cross_entropy(guesses, labels).backward()
        self._optimiser.step()
        wrong = 1 - nn.functional.one_hot(labels, len(self._classes))
        surprise = -self._network(latents).log_softmax(1)
        return (wrong * surprise).sum() / wrong.sum().clamp(min=1)
