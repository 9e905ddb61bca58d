"""Yoo and Lee's pitch adversary, which keeps the pitch out of an autoencoder's latents.

A classifier learns to read the pitch from the latents, while the encoder learns to defeat it.
"""

import torch
from torch import Tensor, nn

from ..instrument.limits import MIDI_PITCHES
from .mlp import make_mlp

_HIDDEN_WIDTH = 196
_DROPOUT = 0.3


class PitchAdversary:
    """A classifier with a class for each MIDI note among the training `pitches`.

    `checkpointed` holds the objects whose state a checkpoint must save.
    """

    def __init__(self, latent_count: int, pitches: Tensor, rng: torch.Generator) -> None:
        self._rng = rng
        self._classes = pitches.round().long().clamp(0, MIDI_PITCHES - 1).unique()
        self._network = make_mlp([latent_count, _HIDDEN_WIDTH, len(self._classes)], rng)
        self._optimiser = torch.optim.Adam(self._network.parameters(), 3e-3, fused=True)
        self.checkpointed = self._network, self._optimiser

    def train_step(self, latents: Tensor, pitch: Tensor) -> Tensor:
        """Train the classifier on one batch, and return the encoder's adversarial loss.

        `latents` is (batch, latent_count) and `pitch` is (batch,). The loss is the mean negative
        log probability of the wrong classes.
        """
        labels = torch.bucketize(pitch.round().long().clamp(0, MIDI_PITCHES - 1), self._classes)
        # Without standardising, the encoder could hide the pitch just by scaling it down.
        latents = (latents - latents.mean(0)) / (latents.std(0) + 0.05)
        self._optimiser.zero_grad()
        hidden = self._network[:-1](latents.detach())
        dropout_mask = torch.rand(hidden.shape, generator=self._rng) > _DROPOUT
        logits = self._network[-1](hidden * dropout_mask / (1 - _DROPOUT))
        nn.functional.cross_entropy(logits, labels).backward()
        self._optimiser.step()
        is_wrong_class = 1 - nn.functional.one_hot(labels, len(self._classes))
        class_losses = -self._network(latents).log_softmax(1)
        return (is_wrong_class * class_losses).sum() / is_wrong_class.sum().clamp(min=1)
