"""The trained networks, run with NumPy alone."""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ..nn.layers import Layer, run_layers

# Pitch as a MIDI number, level in decibels against the note's held part, and dynamic: how much
# louder that part is than the usual note of its pitch.
CONDITIONS = 3
QUIETEST_DB = -45.0  # the lowest level that a network is told of
# Subramani's three ways to share two envelopes among networks: one each; one for half their sum
# and one for half their difference; one for both.
NETWORK_KINDS = ("inet", "jnet", "concatnet")


class Cvae(NamedTuple):
    """A conditional variational autoencoder. Conditions follow the other inputs.

    A plainer autoencoder is one whose weights for the conditions are zero.
    """

    encoder: tuple[Layer, ...]  # cepstra and conditions to the latent's mean
    decoder: tuple[Layer, ...]  # latents and conditions to cepstra

    @property
    def latents(self) -> int:
        return len(self.encoder[-1].bias)

    def encode(self, cepstra: Floats, conditions: Floats) -> Floats:
        return run_layers(self.encoder, np.hstack([cepstra, conditions]))

    def decode(self, latents: Floats, conditions: Floats) -> Floats:
        return run_layers(self.decoder, np.hstack([latents, conditions]))


class Networks(NamedTuple):
    """The autoencoders of both envelopes, with their latents side by side."""

    kind: str
    cvaes: tuple[Cvae, ...]

    @property
    def latents(self) -> int:
        return sum(cvae.latents for cvae in self.cvaes)

    def encode(self, harmonic: Floats, noise: Floats, conditions: Floats) -> Floats:
        pairs = zip(self.cvaes, share_out(self.kind, harmonic, noise), strict=True)
        return np.hstack([cvae.encode(cepstra, conditions) for cvae, cepstra in pairs])

    def decode(self, latents: Floats, conditions: Floats) -> tuple[Floats, Floats]:
        pairs = zip(self.cvaes, np.hsplit(latents, [self.cvaes[0].latents]), strict=False)
        first, second = np.hsplit(np.hstack([c.decode(own, conditions) for c, own in pairs]), 2)
        return (first + second, first - second) if self.kind == "jnet" else (first, second)


def share_out(kind: str, harmonic: Floats, noise: Floats) -> list[Floats]:
    """What each network of a kind takes."""
    if kind == "concatnet":
        return [np.hstack([harmonic, noise])]
    if kind == "jnet":
        return [(harmonic + noise) / 2, (harmonic - noise) / 2]
    return [harmonic, noise]


def make_conditions(
    pitch: Floats, level_db: Floats | float = 0.0, dynamic_db: Floats | float = 0.0
) -> Floats:
    """(frames, CONDITIONS)."""
    columns = np.broadcast_arrays(pitch, np.maximum(level_db, QUIETEST_DB), dynamic_db)
    return np.column_stack(columns).astype(np.float32)
