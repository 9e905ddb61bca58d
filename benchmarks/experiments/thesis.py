"""The experiments of Subramani's thesis, and Yoo and Lee's pitch classifier, on a violin.

As in the thesis, only held frames are used, with no jitter and no body. Errors are mean squares in
decibels, where the envelope is heard, on notes that a network never trained on.
"""

import argparse
import functools
import warnings
from collections.abc import Sequence

import joblib
import numpy as np
import torch
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from harness import data
from vapar.models.analysis import cepstrum
from vapar.models.instrument.networks import NETWORK_KINDS, Cvae, Networks
from vapar.models.training import corpus
from vapar.models.training.config import AUTOENCODERS, TrainingConfig
from vapar.models.training.instrument import cvae, networks
from vapar.models.training.instrument.examples import (
    Examples,
    concatenate_examples,
    loss_weights,
    note_examples,
)
from vapar.models.training.notes import Note
from vapar.voices import envelope_grid

THESIS = TrainingConfig(beta=0.1, adversary=0.0, jitter=0.0, steps=1_500)
OCTAVES = (60, 71), (69, 80)


def frames(notes: Sequence[Note]) -> Examples:
    return concatenate_examples(
        [note_examples(note, np.zeros(envelope_grid.POINTS)).rows(note.sustain) for note in notes]
    )


def fit(examples: Examples, recipe: TrainingConfig, count: int) -> tuple[Cvae, ...]:
    torch.set_num_threads(1)
    lessons = networks.training_sets(recipe.network, examples)[:count]
    return tuple(cvae.fit(lesson, recipe, lambda _: None) for lesson in lessons)


def square_error(copy: np.ndarray, real: np.ndarray, weights: np.ndarray) -> float:
    return float((weights * cepstrum.to_decibels(copy - real) ** 2).sum(axis=1).mean())


def harmonic_error(seen: Examples, unseen: Examples, recipe: TrainingConfig) -> float:
    (network,) = fit(seen, recipe, 1)
    copy = network.decode(network.encode(unseen.harmonic, unseen.conditions), unseen.conditions)
    return square_error(copy, unseen.harmonic, loss_weights(unseen)[0])


def both_errors(seen: Examples, unseen: Examples, recipe: TrainingConfig) -> list[float]:
    trained = Networks(recipe.network, fit(seen, recipe, 2))
    latents = trained.encode(unseen.harmonic, unseen.noise, unseen.conditions)
    copies = trained.decode(latents, unseen.conditions)
    return list(map(square_error, copies, (unseen.harmonic, unseen.noise), loss_weights(unseen)))


def pitch_read(notes: Sequence[Note], recipe: TrainingConfig) -> list[float]:
    """The accuracy of a fresh classifier of the latent, on other frames of the same notes and on
    other takes, and its median error in semitones on those."""
    warnings.simplefilter("ignore")
    examples = frames(notes)
    latents = fit(examples, recipe, 1)[0].encode(examples.harmonic, examples.conditions)[::4]
    lengths = [note.sustain.stop - note.sustain.start for note in notes]
    labels = np.repeat([round(note.pitch) for note in notes], lengths)[::4]
    takes = np.repeat(range(len(notes)), lengths)[::4]
    thirds = np.concatenate([3 * np.arange(length) // length for length in lengths])[::4]
    reader = make_pipeline(StandardScaler(), MLPClassifier(196, max_iter=60, random_state=0))
    same, other = (
        cross_val_predict(reader, latents, labels, groups=groups, cv=GroupKFold(3))
        for groups in (thirds, takes)
    )
    return [np.mean(same == labels), np.mean(other == labels), np.median(np.abs(other - labels))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instrument", nargs="?", default="violin_iowa")
    paths = [path for path, _ in data.notes(parser.parse_args().instrument)]
    notes = [note for recording in corpus.analyse_files(paths) for note in recording.notes]

    def at(pitches: Sequence[int]) -> Examples:
        return frames([note for note in notes if round(note.pitch) in pitches])

    omitted = at([p for p in range(128) if p % 4]), at(range(0, 128, 4))
    takes = frames([note for n, note in enumerate(notes) if n % 5]), frames(notes[::5])
    jobs = {}
    for kind in AUTOENCODERS:
        recipe = THESIS._replace(autoencoder=kind)
        jobs[f"omitted pitches, {kind}"] = harmonic_error, *omitted, recipe
        for low, high in OCTAVES:
            ends = at([low, high]), at(range(low + 1, high))
            jobs[f"octave ends {low} and {high}, {kind}"] = harmonic_error, *ends, recipe
    for kind in NETWORK_KINDS:
        jobs[f"harmonics and noise, {kind}"] = both_errors, *takes, THESIS._replace(network=kind)
    for beta in (0.01, 0.1, 1.0):
        jobs[f"beta {beta}"] = harmonic_error, *takes, THESIS._replace(beta=beta)
    for kind in ("cvae", "ae"):
        for size in (2, 8, 32, 64):
            recipe = THESIS._replace(autoencoder=kind, latents=size)
            jobs[f"latents, {kind}, {size:2}"] = harmonic_error, *takes, recipe
    usual = TrainingConfig(steps=3_000)
    for kind, adversary in (("ae", 0), ("cvae", 0), ("cvae", 0.2), ("cvae", 1), ("cvae", 5)):
        recipe = usual._replace(autoencoder=kind, adversary=adversary)
        jobs[f"pitch read from the latent, {kind}, adversary {adversary}"] = (
            pitch_read,
            notes,
            recipe,
        )

    work = (joblib.delayed(functools.partial(*jobs[name]))() for name in sorted(jobs))
    for name, result in zip(
        sorted(jobs), joblib.Parallel(-1, return_as="generator")(work), strict=True
    ):
        print(f"{name}: {np.round(result, 2)}", flush=True)


if __name__ == "__main__":
    main()
