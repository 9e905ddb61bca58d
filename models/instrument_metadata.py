"""The metadata that the files of sustained and of decaying instruments have in common."""

import json
import math
from collections.abc import Sequence
from typing import Any, cast

from .container import Tensors, require
from .decaying.model import DecayingModel
from .instrument.limits import MAX_ARTICULATIONS
from .instrument.model import Model

# A model may set these parameters.
DEFAULT_NAMES = (
    *("vibrato_cents", "vibrato_hz", "vibrato_delay_ms", "vibrato_rise_ms", "irregularity"),
    *("reverb", "reverb_s"),
)


def describe(model: Model | DecayingModel) -> dict[str, str]:
    """Return the metadata of a model's defaults, credits and held-out notes."""
    return {
        "defaults": json.dumps(model.defaults),
        "credits": model.credits,
        "held_out": json.dumps(model.held_out),
    }


def read(metadata: dict[str, str]) -> dict[str, Any]:
    """Return the fields of a model that `describe` stored, or raise ValueError or KeyError."""
    return {
        "defaults": _read_defaults(json.loads(metadata["defaults"])),
        "credits": metadata["credits"],
        "held_out": tuple(json.loads(metadata["held_out"])),
    }


def check_articulations(descriptions: Sequence[dict[str, Any]]) -> None:
    """Raise ValueError unless a model may have all these articulations together."""
    require(0 < len(descriptions) <= MAX_ARTICULATIONS, "it has too many articulations, or none")
    names = {description["name"] for description in descriptions}
    require(len(names) == len(descriptions), "an articulation repeats")


def tensors_under(prefix: str, tensors: Tensors) -> Tensors:
    """Return the tensors whose names start with a prefix, by the rest of their names."""
    return {name.removeprefix(prefix): t for name, t in tensors.items() if name.startswith(prefix)}


def _read_defaults(stored: object) -> dict[str, float]:
    """Return the model's default parameter values. A patch holds each within its range."""
    require(isinstance(stored, dict), "its defaults are not a JSON object")
    defaults = {name: float(value) for name, value in cast(dict[str, Any], stored).items()}
    require(set(defaults) <= set(DEFAULT_NAMES), "it has a default for an unknown parameter")
    require(all(map(math.isfinite, defaults.values())), "a default is not a finite number")
    return defaults
