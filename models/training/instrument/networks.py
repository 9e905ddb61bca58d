"""Train a model's networks side by side, and measure how well they copy."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import NamedTuple

import numpy as np
import torch

from ...analysis import cepstrum
from ...instrument.networks import Networks, share_out
from ..config import TrainingConfig
from . import cvae
from .examples import Examples, loss_weights

_HARMONIC_JITTER_DB, _NOISE_JITTER_DB = 6.0, 2.0


class Errors(NamedTuple):
    """Mean absolute errors of the reconstructed envelopes, where they can be heard."""

    harmonic_db: float
    noise_db: float


def training_sets(kind: str, examples: Examples) -> list[cvae.TrainingSet]:
    cepstra, conditions = share_out(kind, examples.harmonic, examples.noise), examples.conditions
    harmonic, noise = loss_weights(examples)
    harmonic *= examples.voiced[:, None]
    jitters_db = _HARMONIC_JITTER_DB, _NOISE_JITTER_DB
    if kind == "concatnet":
        return [
            cvae.TrainingSet(cepstra[0], np.hstack([harmonic, noise]), conditions, jitters_db, True)
        ]
    if kind == "jnet":
        both, jitter_db = (harmonic + noise) / 2, float(np.hypot(*jitters_db)) / 2
        return [cvae.TrainingSet(each, both, conditions, (jitter_db,), True) for each in cepstra]
    return [
        cvae.TrainingSet(cepstra[0], harmonic, conditions, jitters_db[:1], True),
        cvae.TrainingSet(cepstra[1], noise, conditions, jitters_db[1:], False),
    ]


def fit(examples: Examples, recipe: TrainingConfig, advance: Callable[[float], None]) -> Networks:
    """`advance` is told of each share of a step that is done, from other threads."""
    cancelled, each = Event(), training_sets(recipe.network, examples)

    def step(count: float) -> None:
        if cancelled.is_set():
            raise InterruptedError
        advance(count / len(each))

    def own(number: int) -> TrainingConfig:
        file = recipe.checkpoint and recipe.checkpoint.with_suffix(f".{number}")
        return recipe._replace(checkpoint=file)

    # A thread each: these networks are too small for torch to share one among cores.
    torch.set_num_threads(1)
    with ThreadPoolExecutor(len(each)) as pool:
        try:
            jobs = [pool.submit(cvae.fit, x, own(n), step) for n, x in enumerate(each)]
            return Networks(recipe.network, tuple(job.result() for job in jobs))
        finally:
            cancelled.set()


def errors(networks: Networks, examples: Examples) -> Errors:
    latents = networks.encode(examples.harmonic, examples.noise, examples.conditions)
    copies = networks.decode(latents, examples.conditions)
    harmonic, noise = (
        (weights * np.abs(cepstrum.to_decibels(copy - real))).sum(axis=1)
        for weights, copy, real in zip(
            loss_weights(examples), copies, (examples.harmonic, examples.noise), strict=True
        )
    )
    return Errors(float(harmonic[examples.voiced].mean()), float(noise.mean()))
