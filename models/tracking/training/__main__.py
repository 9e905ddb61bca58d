"""Train the tracker's network. `make tracker` names the recordings of the shipped one."""

import argparse
from pathlib import Path

import joblib
import numpy as np
import safetensors.numpy
from rich.progress import Progress, track

from ....base.atomic_file import atomic_write
from . import examples, fit, scenes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--scenes", type=int, default=3_000, help="of 8 s and 2.3 MB each")
    parser.add_argument("--steps", type=int, default=14_000)
    parser.add_argument("--seed", type=int, default=0)
    chosen = parser.parse_args()
    made = gather(chosen.recordings, chosen.scenes, chosen.seed)
    with Progress() as bar:
        task = bar.add_task("Training", total=chosen.steps)
        tensors = fit.fit(made, chosen.steps, chosen.seed, lambda _: bar.advance(task))
    with atomic_write(chosen.output) as draft:
        draft.write_bytes(safetensors.numpy.save(tensors))


def gather(recordings: list[Path], count: int, seed: int) -> examples.Examples:
    takes = [scenes.read_take(path) for path in recordings]
    first = examples.make((seed, 0), takes)
    whole = [np.empty((count, *each.shape), each.dtype) for each in first]
    made = joblib.Parallel(-1, return_as="generator")(
        joblib.delayed(examples.make)((seed, number), takes) for number in range(count)
    )
    for number, scene in enumerate(track(made, "Making scenes", count)):
        for array, part in zip(whole, scene, strict=True):
            array[number] = part
    return examples.Examples(*(array.reshape(-1, *array.shape[2:]) for array in whole))


if __name__ == "__main__":
    main()
