"""Repeat the experiments of Subramani's thesis, and Yoo and Lee's pitch classifier, on a violin.

As in the thesis, only sustained frames are used, with no jitter and no body. Errors are mean
squares in decibels over the audible part of the envelope, on notes outside the training set.
"""

import argparse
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

THESIS_CONFIG = TrainingConfig(beta=0.1, adversary=0.0, jitter=0.0, steps=1_500)
OCTAVES = (60, 71), (69, 80)


def sustain_examples(notes: Sequence[Note]) -> Examples:
    """Return the sustained frames of these notes as training examples, with a flat body."""
    return concatenate_examples(
        [note_examples(note, np.zeros(envelope_grid.POINTS)).rows(note.sustain) for note in notes]
    )


def fit(examples: Examples, config: TrainingConfig, count: int) -> tuple[Cvae, ...]:
    """Train the configuration's first `count` networks, on one thread."""
    torch.set_num_threads(1)
    training_sets = networks.training_sets(config.network, examples)[:count]
    return tuple(cvae.fit(training_set, config, lambda _: None) for training_set in training_sets)


def squared_error(copy: np.ndarray, real: np.ndarray, weights: np.ndarray) -> float:
    """Return the weighted mean squared difference in dB between two arrays of cepstra."""
    return float((weights * cepstrum.to_decibels(copy - real) ** 2).sum(axis=1).mean())


def harmonic_error(seen: Examples, unseen: Examples, config: TrainingConfig) -> float:
    """Train on `seen`, and return the error of the harmonic envelopes of `unseen`."""
    (network,) = fit(seen, config, 1)
    copy = network.decode(network.encode(unseen.harmonic, unseen.conditions), unseen.conditions)
    return squared_error(copy, unseen.harmonic, loss_weights(unseen)[0])


def both_errors(seen: Examples, unseen: Examples, config: TrainingConfig) -> list[float]:
    """Train on `seen`, and return the errors of the harmonic and noise envelopes of `unseen`."""
    trained = Networks(config.network, fit(seen, config, 2))
    latents = trained.encode(unseen.harmonic, unseen.noise, unseen.conditions)
    copies = trained.decode(latents, unseen.conditions)
    return list(map(squared_error, copies, (unseen.harmonic, unseen.noise), loss_weights(unseen)))


def pitch_from_latent(notes: Sequence[Note], config: TrainingConfig) -> list[float]:
    """Return how well a new classifier reads the pitch from the latent.

    The figures are its accuracy on other frames of the same notes, its accuracy on other notes,
    and its median error in semitones on those.
    """
    warnings.simplefilter("ignore")
    examples = sustain_examples(notes)
    latents = fit(examples, config, 1)[0].encode(examples.harmonic, examples.conditions)[::4]
    lengths = [note.sustain.stop - note.sustain.start for note in notes]
    labels = np.repeat([round(note.pitch) for note in notes], lengths)[::4]
    note_ids = np.repeat(range(len(notes)), lengths)[::4]
    thirds = np.concatenate([3 * np.arange(length) // length for length in lengths])[::4]
    classifier = make_pipeline(StandardScaler(), MLPClassifier(196, max_iter=60, random_state=0))
    same, other = (
        cross_val_predict(classifier, latents, labels, groups=groups, cv=GroupKFold(3))
        for groups in (thirds, note_ids)
    )
    return [np.mean(same == labels), np.mean(other == labels), np.median(np.abs(other - labels))]


def main() -> None:
    """Run all experiments in parallel, and print each one's result."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instrument", nargs="?", default="violin_iowa")
    paths = [path for path, _ in data.notes(parser.parse_args().instrument)]
    notes = [note for recording in corpus.analyse_files(paths) for note in recording.notes]

    def at_pitches(pitches: Sequence[int]) -> Examples:
        return sustain_examples([note for note in notes if round(note.pitch) in pitches])

    omitted = at_pitches([p for p in range(128) if p % 4]), at_pitches(range(0, 128, 4))
    held_out = (
        sustain_examples([note for n, note in enumerate(notes) if n % 5]),
        sustain_examples(notes[::5]),
    )
    # Each job is a function, followed by its arguments.
    jobs: dict[str, tuple] = {}
    for kind in AUTOENCODERS:
        config = THESIS_CONFIG._replace(autoencoder=kind)
        jobs[f"omitted pitches, {kind}"] = harmonic_error, *omitted, config
        for low, high in OCTAVES:
            ends = at_pitches([low, high]), at_pitches(range(low + 1, high))
            jobs[f"octave ends {low} and {high}, {kind}"] = harmonic_error, *ends, config
    for kind in NETWORK_KINDS:
        jobs[f"harmonics and noise, {kind}"] = (
            both_errors,
            *held_out,
            THESIS_CONFIG._replace(network=kind),
        )
    for beta in (0.01, 0.1, 1.0):
        jobs[f"beta {beta}"] = harmonic_error, *held_out, THESIS_CONFIG._replace(beta=beta)
    for kind in ("cvae", "ae"):
        for size in (2, 8, 32, 64):
            config = THESIS_CONFIG._replace(autoencoder=kind, latents=size)
            jobs[f"latents, {kind}, {size:2}"] = harmonic_error, *held_out, config
    defaults = TrainingConfig(steps=3_000)
    for kind, adversary in (("ae", 0), ("cvae", 0), ("cvae", 0.2), ("cvae", 1), ("cvae", 5)):
        config = defaults._replace(autoencoder=kind, adversary=adversary)
        jobs[f"pitch read from the latent, {kind}, adversary {adversary}"] = (
            pitch_from_latent,
            notes,
            config,
        )

    tasks = (joblib.delayed(jobs[name][0])(*jobs[name][1:]) for name in sorted(jobs))
    for name, result in zip(
        sorted(jobs), joblib.Parallel(-1, return_as="generator")(tasks), strict=True
    ):
        print(f"{name}: {np.round(result, 2)}", flush=True)


if __name__ == "__main__":
    main()
