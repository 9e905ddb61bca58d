"""Train the tracker's network. `make tracker` lists the recordings used for the shipped one."""

import argparse
from pathlib import Path

import joblib
import numpy as np
import safetensors.numpy
from rich.progress import Progress, track

from ....base.atomic_file import atomic_write
from . import examples, fit, scenes


def main() -> None:
    """Build the training set, train the network and write its weights, as the arguments ask."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument(
        "--scenes", type=int, default=3_000, help="how many scenes to make, of 8 s and 2.3 MB each"
    )
    parser.add_argument("--steps", type=int, default=14_000)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    training_set = build_training_set(args.recordings, args.scenes, args.seed)
    with Progress() as bar:
        task = bar.add_task("Training", total=args.steps)
        tensors = fit.fit(training_set, args.steps, args.seed, lambda _: bar.advance(task))
    with atomic_write(args.output) as temporary:
        temporary.write_bytes(safetensors.numpy.save(tensors))


def build_training_set(paths: list[Path], scene_count: int, seed: int) -> examples.Examples:
    """Return the examples of random scenes, one scene after another. All cores make them."""
    recordings = [scenes.read_recording(path) for path in paths]
    template = examples.from_random_scene((seed, 0), recordings)
    arrays = [np.empty((scene_count, *field.shape), field.dtype) for field in template]
    results = joblib.Parallel(-1, return_as="generator")(
        joblib.delayed(examples.from_random_scene)((seed, index), recordings)
        for index in range(scene_count)
    )
    for index, result in enumerate(track(results, "Making scenes", scene_count)):
        for array, field in zip(arrays, result, strict=True):
            array[index] = field
    return examples.Examples(*(array.reshape(-1, *array.shape[2:]) for array in arrays))


if __name__ == "__main__":
    main()
