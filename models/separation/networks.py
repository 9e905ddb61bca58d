"""The two networks that ship with Vapar for separation, `pitch` and `levels`."""

from pathlib import Path

from ..matching import weights
from ..nn.layers import Layer

PATH = Path(__file__).with_name("networks.safetensors")


def shipped(name: str) -> tuple[Layer, ...]:
    """Return the layers of one of the networks."""
    return weights.load(PATH)[name]
