"""Train the pitch predictor, the concurrent network and the sequential networks."""

import argparse
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ...nn.layers import Layer
from ...training.mlp import export_layers, make_mlp
from .. import param_vector, pitch_predictor, predictors, weights
from ..predictors import OutputLayout
from . import examples

_DEFAULT_PATCHES = 267_000  # as many as Claesson trains on
_PITCH_EXAMPLES_PER_PATCH = 0.15
_VALUE_LOSS_WEIGHT = 10.0  # relative to the cross-entropy of the ratios
_BATCH_SIZE = 256

Loss = Callable[[nn.Module, Tensor, Tensor], Tensor]  # of a network, its inputs and its targets


def _fit(
    widths: list[int],
    loss: Loss,
    inputs: np.ndarray,
    targets: np.ndarray,
    epochs: int,
    batch_size: int = _BATCH_SIZE,
) -> tuple[Layer, ...]:
    """Train a dense network with these layer widths from a fixed seed, and return its layers."""
    rng = torch.Generator().manual_seed(0)
    network = make_mlp(widths, rng)
    input_tensor, target_tensor = torch.tensor(inputs), torch.tensor(targets)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    steps = epochs * -(-len(inputs) // batch_size)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 2e-3, total_steps=steps)
    for _ in range(epochs):
        for batch in torch.randperm(len(inputs), generator=rng).split(batch_size):
            optimiser.zero_grad()
            loss(network, input_tensor[batch].float(), target_tensor[batch]).backward()
            optimiser.step()
            schedule.step()
    return tuple(export_layers(network))


def _pitch_loss(network: nn.Module, spectra: Tensor, pitches: Tensor) -> Tensor:
    """Return the cross-entropy of the candidates' scores against a Gaussian at the true pitch."""
    scores = network(spectra.unfold(1, pitch_predictor.INPUT_BINS, 1))[..., 0]
    semitones = pitches[:, None] - pitch_predictor.LOWEST_PITCH
    distances = torch.arange(scores.shape[1]) - semitones * pitch_predictor.BINS_PER_SEMITONE
    return functional.cross_entropy(scores, torch.softmax(-(distances**2), 1))


def _modulator_count_loss(network: nn.Module, features: Tensor, counts: Tensor) -> Tensor:
    """Return the cross-entropy of the classifier of the number of modulators."""
    return functional.cross_entropy(network(features), counts)


def _patch_loss(
    layout: OutputLayout, network: nn.Module, inputs: Tensor, vectors: Tensor
) -> Tensor:
    """Return the weighted L1 loss of the predicted values plus the cross-entropy of the ratios."""
    outputs, value_count = network(inputs), len(layout.value_indexes)
    value_loss = functional.l1_loss(outputs[:, :value_count], vectors[:, layout.value_indexes])
    loss = _VALUE_LOSS_WEIGHT * value_loss
    if layout.ratio_indexes:
        ratios = param_vector.decode_ratio(vectors[:, layout.ratio_indexes].numpy())
        scores = outputs[:, value_count:].reshape(-1, param_vector.RATIO_CLASSES)
        loss = loss + functional.cross_entropy(scores, torch.tensor(ratios - 1).long().ravel())
    return loss


def train(patch_count: int, epochs: int) -> weights.Weights:
    """Train all the networks on `patch_count` random patches, and return them by name.

    The concurrent and the sequential predictor have about as many weights as each other, and see
    the same patches equally often.
    """

    def fit_patch_network(
        layout: OutputLayout, hidden_widths: list[int], inputs: np.ndarray, vectors: np.ndarray
    ) -> tuple[Layer, ...]:
        """Train a network that predicts the elements of the vectors that `layout` names."""
        widths = [inputs.shape[1], *hidden_widths, layout.size]
        return _fit(widths, functools.partial(_patch_loss, layout), inputs, vectors, epochs)

    pitch_count = round(_PITCH_EXAMPLES_PER_PATCH * patch_count)
    spectra, pitches = examples.generate(examples.pitch_batch, pitch_count, seed=1)
    widths = [pitch_predictor.INPUT_BINS, 48, 24, 1]
    networks = {"pitch": _fit(widths, _pitch_loss, spectra, pitches, epochs=3, batch_size=32)}

    features, vectors, counts = examples.generate(examples.patch_batch, patch_count, seed=2)
    networks["concurrent"] = fit_patch_network(
        predictors.CONCURRENT_LAYOUT, [480, 480, 480], features, vectors
    )
    widths = [features.shape[1], 150, 150, 150, 4]
    networks["classifier"] = _fit(widths, _modulator_count_loss, features, counts, epochs)
    for n in (1, 2, 3):
        networks[f"modulators_{n}"] = fit_patch_network(
            predictors.modulator_layout(n), [240, 240], features[counts == n], vectors[counts == n]
        )
    networks["finish"] = fit_patch_network(
        predictors.CARRIER_LAYOUT, [160, 160], predictors.carrier_inputs(features, vectors), vectors
    )
    return networks


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--patches", type=int, default=_DEFAULT_PATCHES)
    parser.add_argument("--epochs", type=int, default=10)
    arguments = parser.parse_args()
    weights.save(train(arguments.patches, arguments.epochs), arguments.output)
