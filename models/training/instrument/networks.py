"""Training a model's networks in parallel, and measuring their reconstruction error."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import NamedTuple

import numpy as np
import torch

from ...analysis import cepstrum
from ...instrument.networks import Networks, network_inputs
from ..config import TrainingConfig
from . import cvae
from .cvae import TrainingSet
from .examples import Examples, loss_weights

_HARMONIC_JITTER_DB, _NOISE_JITTER_DB = 6.0, 2.0


class ReconstructionErrors(NamedTuple):
    """The mean absolute errors of the reconstructed envelopes, weighted by audibility."""

    harmonic_db: float
    noise_db: float


def training_sets(kind: str, examples: Examples) -> list[TrainingSet]:
    """Return the data for each network of this kind. Unvoiced frames have no harmonic loss."""
    cepstra = network_inputs(kind, examples.harmonic, examples.noise)
    conditions = examples.conditions
    harmonic_weights, noise_weights = loss_weights(examples)
    harmonic_weights *= examples.voiced[:, None]
    jitters_db = _HARMONIC_JITTER_DB, _NOISE_JITTER_DB
    if kind == "concatnet":
        weights = np.hstack([harmonic_weights, noise_weights])
        return [TrainingSet(cepstra[0], weights, conditions, jitters_db, adversarial=True)]
    if kind == "jnet":
        weights = (harmonic_weights + noise_weights) / 2
        jitter_db = float(np.hypot(*jitters_db)) / 2
        return [
            TrainingSet(inputs, weights, conditions, (jitter_db,), adversarial=True)
            for inputs in cepstra
        ]
    return [
        TrainingSet(cepstra[0], harmonic_weights, conditions, jitters_db[:1], adversarial=True),
        TrainingSet(cepstra[1], noise_weights, conditions, jitters_db[1:], adversarial=False),
    ]


def fit(
    examples: Examples, config: TrainingConfig, on_progress: Callable[[float], None]
) -> Networks:
    """Return the trained networks.

    The training threads call `on_progress`, with amounts that sum to `config.steps`.
    """
    cancelled, datasets = Event(), training_sets(config.network, examples)

    def report_or_stop(step_count: float) -> None:
        """Report one network's progress, or end its thread if the caller has stopped waiting."""
        if cancelled.is_set():
            raise InterruptedError
        on_progress(step_count / len(datasets))

    def config_for(index: int) -> TrainingConfig:
        path = config.checkpoint and config.checkpoint.with_suffix(f".{index}")
        return config._replace(checkpoint=path)

    # Each network gets one thread, because they are too small for torch to spread over cores.
    torch.set_num_threads(1)
    with ThreadPoolExecutor(len(datasets)) as pool:
        try:
            futures = [
                pool.submit(cvae.fit, data, config_for(index), report_or_stop)
                for index, data in enumerate(datasets)
            ]
            return Networks(config.network, tuple(future.result() for future in futures))
        finally:
            cancelled.set()


def reconstruction_errors(networks: Networks, examples: Examples) -> ReconstructionErrors:
    """Return the errors of encoding and decoding. The harmonic one counts only voiced frames."""
    originals = examples.harmonic, examples.noise
    latents = networks.encode(*originals, examples.conditions)
    reconstructions = networks.decode(latents, examples.conditions)
    harmonic_db, noise_db = (
        (weights * np.abs(cepstrum.to_decibels(reconstruction - original))).sum(axis=1)
        for weights, reconstruction, original in zip(
            loss_weights(examples), reconstructions, originals, strict=True
        )
    )
    return ReconstructionErrors(float(harmonic_db[examples.voiced].mean()), float(noise_db.mean()))
