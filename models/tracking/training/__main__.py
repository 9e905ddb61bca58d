"""Train the tracker's network. `make tracker` lists the recordings used for the shipped one."""

import argparse
from pathlib import Path

import joblib
import numpy as np
import safetensors.numpy
from rich.progress import Progress, track

from ....base.atomic_file import atomic_write
from . import examples, fit, recordings


def main() -> None:
    """Build the training set, train the network and write its weights, as the arguments ask."""
    parser = argparse.ArgumentParser(description=__doc__)
    for name, meaning in (
        ("singers", "recordings of the one voice or instrument that is to be followed"),
        ("drones", "recordings of a tanpura"),
        ("strokes", "recordings of single drum strokes, or of a few"),
        ("reeds", "notes of a harmonium"),
        ("band", "notes for backing tracks, with a folder for each instrument"),
    ):
        parser.add_argument(f"--{name}", nargs="*", type=Path, default=[], help=meaning)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument(
        "--scenes", type=int, default=3_000, help="how many scenes to make, of 8 s and 4.0 MB each"
    )
    parser.add_argument("--steps", type=int, default=16_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start-from", type=Path, help="weights to train further")
    args = parser.parse_args()
    library = recordings.read_library(
        args.singers, args.drones, args.strokes, args.reeds, args.band
    )
    training_set = build_training_set(library, args.scenes, args.seed)
    start_from = safetensors.numpy.load_file(args.start_from) if args.start_from else None
    with Progress() as bar:
        task = bar.add_task("Training", total=args.steps)
        tensors = fit.fit(
            training_set, args.steps, args.seed, lambda _: bar.advance(task), start_from
        )
    with atomic_write(args.output) as temporary:
        temporary.write_bytes(safetensors.numpy.save(tensors))


def build_training_set(
    library: recordings.Library, scene_count: int, seed: int
) -> examples.Examples:
    """Return the examples of random scenes, one scene after another. All cores make them."""
    template = examples.from_random_scene((seed, 0), library)
    arrays = [np.empty((scene_count, *field.shape), field.dtype) for field in template]
    results = joblib.Parallel(-1, return_as="generator", batch_size=16)(
        joblib.delayed(examples.from_random_scene)((seed, index), library)
        for index in range(scene_count)
    )
    for index, result in enumerate(track(results, "Making scenes", scene_count)):
        for array, field in zip(arrays, result, strict=True):
            array[index] = field
    return examples.Examples(*(array.reshape(-1, *array.shape[2:]) for array in arrays))


if __name__ == "__main__":
    main()
