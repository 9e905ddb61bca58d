"""Train the networks of `vapar separate`, and write their weights."""

import argparse
from pathlib import Path

import numpy as np

from ...matching import weights
from ...nn.layers import Layer
from . import examples, fit, scenes, sources

_ABSENT_EVERY = 7  # One scene in this many has no instrument.


def main() -> None:
    """Train the `pitch` network, and then the `levels` network on the melodies that it finds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of recordings")
    parser.add_argument("factory", type=Path, help="the folder of factory models")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--scenes", type=int, default=1_400)
    args = parser.parse_args()
    recordings, rng = sources.load(args.data, args.factory), np.random.default_rng(0)
    generated = [
        scenes.make(recordings, np.random.default_rng(seed), seed % _ABSENT_EVERY > 0)
        for seed in range(args.scenes)
    ]
    networks: dict[str, tuple[Layer, ...]] = {}
    rows = list(map(examples.for_pitch, generated))
    networks["pitch"] = fit.train(rows, fit.pitch_loss, [128, 48], 4, 128, 0.15)
    rows = [
        example
        for scene in generated[::2]
        if scene.f0_hz.any() and (example := examples.for_levels(scene, networks["pitch"], rng))
    ]
    networks["levels"] = fit.train(rows, fit.levels_loss, [64, 32], 12, 512, 0.03)
    weights.save(networks, args.output)


if __name__ == "__main__":
    main()
