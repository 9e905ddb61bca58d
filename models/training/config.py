"""What to train. It needs no torch, so that the command line can list the choices."""

from pathlib import Path
from typing import NamedTuple

# The thesis's model, then its baselines: with no conditions; with the conditions as more inputs
# to copy, and no prior; with neither.
AUTOENCODERS = ("cvae", "vae", "cae", "ae")
LEARNED = "learned"
DEFAULT_STEPS = {
    LEARNED: 6_000,
    "anne": 20_000,
    "canne": 12_000,
    "morph": 5_000,
}  # by the kind of model
# Yoo and Lee's: with an adversarial pitch classifier; plain; with an adversarial prior.
MORPH_FORMS = ("apc", "ae", "aae")


class TrainingConfig(NamedTuple):
    network: str = "inet"
    autoencoder: str = "cvae"
    latents: int = 32  # of each network
    beta: float = 0.05  # the KL divergence's weight against the mean square error in decibels
    adversary: float = 0.2  # the weight of fooling a pitch classifier, likewise
    steps: int = DEFAULT_STEPS[LEARNED]
    seed: int = 0
    jitter: float = 1.0  # a factor on the random changes that keep notes from being memorised
    learning_rate: float = 3e-3
    form: str = MORPH_FORMS[0]  # of a morph's network
    checkpoint: Path | None = None  # where an interrupted training is taken up from
