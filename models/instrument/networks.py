"""A learned instrument's trained autoencoders, run in NumPy without torch."""

from typing import NamedTuple

import numpy as np

from ...base.jit import Floats
from ..nn.layers import Layer, run_layers

CONDITIONS = 3  # Pitch, level and dynamic, in that order. `make_conditions` gives their units.
MIN_LEVEL_DB = -45.0  # The level condition is clamped here, and no quieter frame is trained on.
# Subramani's thesis has three ways to divide the two envelopes among networks. INet has a network
# for each envelope. JNet has one for half their sum and one for half their difference. ConcatNet
# has one network for both.
NETWORK_KINDS = ("inet", "jnet", "concatnet")


class Cvae(NamedTuple):
    """A conditional variational autoencoder. The conditions are the last inputs of each half.

    The baseline autoencoders have the same form, with zero weights for any unused conditions.
    """

    encoder: tuple[Layer, ...]  # from cepstra and conditions to the latents' means
    decoder: tuple[Layer, ...]  # from latents and conditions to cepstra

    @property
    def latents(self) -> int:
        """The number of latents."""
        return len(self.encoder[-1].bias)

    def encode(self, cepstra: Floats, conditions: Floats) -> Floats:
        """Return the latents' means, with a row for each row of `cepstra` and `conditions`."""
        return run_layers(self.encoder, np.hstack([cepstra, conditions]))

    def decode(self, latents: Floats, conditions: Floats) -> Floats:
        """Return the cepstra, with a row for each row of `latents` and `conditions`."""
        return run_layers(self.decoder, np.hstack([latents, conditions]))


class Networks(NamedTuple):
    """The one or two autoencoders that model both envelopes. Their latents are concatenated."""

    kind: str  # one of NETWORK_KINDS
    cvaes: tuple[Cvae, ...]

    @property
    def latents(self) -> int:
        """The number of latents of all networks together."""
        return sum(cvae.latents for cvae in self.cvaes)

    def encode(self, harmonic: Floats, noise: Floats, conditions: Floats) -> Floats:
        """Return (frames, latents) for harmonic and noise cepstra, each (frames, ORDER)."""
        pairs = zip(self.cvaes, network_inputs(self.kind, harmonic, noise), strict=True)
        return np.hstack([cvae.encode(cepstra, conditions) for cvae, cepstra in pairs])

    def decode(self, latents: Floats, conditions: Floats) -> tuple[Floats, Floats]:
        """Return the harmonic cepstra and the noise cepstra, each (frames, ORDER)."""
        pairs = zip(self.cvaes, np.hsplit(latents, [self.cvaes[0].latents]), strict=False)
        outputs = np.hstack([cvae.decode(columns, conditions) for cvae, columns in pairs])
        first, second = np.hsplit(outputs, 2)
        return (first + second, first - second) if self.kind == "jnet" else (first, second)


def network_inputs(kind: str, harmonic: Floats, noise: Floats) -> list[Floats]:
    """Return the cepstra that each network of this kind encodes, from those of both envelopes."""
    if kind == "concatnet":
        return [np.hstack([harmonic, noise])]
    if kind == "jnet":
        return [(harmonic + noise) / 2, (harmonic - noise) / 2]
    return [harmonic, noise]


def make_conditions(
    pitch: Floats, level_db: Floats | float = 0.0, dynamic_db: Floats | float = 0.0
) -> Floats:
    """Return the networks' conditions: (frames, CONDITIONS).

    `pitch` is (frames,) of MIDI numbers. `level_db` is relative to the note's sustain, and
    `dynamic_db` is how much louder that sustain is than a typical note of the same pitch.
    """
    columns = np.broadcast_arrays(pitch, np.maximum(level_db, MIN_LEVEL_DB), dynamic_db)
    return np.column_stack(columns).astype(np.float32)
