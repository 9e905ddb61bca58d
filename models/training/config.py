"""The settings of a training run. The command line lists them without importing torch."""

from pathlib import Path
from typing import NamedTuple

# `cvae` is the model of Subramani's thesis, and the others are its baselines. `vae` has no
# conditions. `cae` has no prior, and reconstructs the conditions as extra inputs. `ae` has neither
# conditions nor a prior.
AUTOENCODERS = ("cvae", "vae", "cae", "ae")
# These values of `--kind` train an instrument. With LEARNED, the sound decides between the others.
LEARNED, SUSTAINED, DECAYING = "learned", "sustained", "decaying"
DEFAULT_STEPS = {SUSTAINED: 6_000, DECAYING: 1_500, "anne": 20_000, "canne": 12_000, "morph": 5_000}
# Yoo and Lee's morphing networks are `apc`, with an adversarial pitch classifier, the plain `ae`,
# and `aae`, with an adversarial prior.
MORPH_FORMS = ("apc", "ae", "aae")


class TrainingConfig(NamedTuple):
    """The settings of one run. A field that is named like a flag of `vapar train` is set by it."""

    network: str = "inet"  # one of NETWORK_KINDS
    autoencoder: str = "cvae"  # one of AUTOENCODERS
    latents: int = 32  # the number in each network
    # These two losses are weighted against the mean square error in decibels.
    beta: float = 0.05  # the weight of the KL divergence
    adversary: float = 0.2  # the weight of the pitch adversary's loss; 0 turns it off
    steps: int = DEFAULT_STEPS[SUSTAINED]
    seed: int = 0
    jitter: float = 1.0  # a factor on the random envelope changes that prevent memorising notes
    learning_rate: float = 3e-3  # the peak of the schedule
    form: str = MORPH_FORMS[0]  # the kind of a morph's network
    checkpoint: Path | None = None  # where to save progress and resume from; None for neither


def changed_options(config: TrainingConfig) -> dict[str, str]:
    """Return each option that is not at its default and suits only one kind, with that kind."""
    kinds = dict.fromkeys(("network", "autoencoder", "latents", "beta", "adversary"), SUSTAINED)
    return {
        name: kind
        for name, kind in (kinds | {"form": "morph"}).items()
        if getattr(config, name) != TrainingConfig._field_defaults[name]
    }
