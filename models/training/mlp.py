"""Multilayer perceptrons in torch, and their export to NumPy layers."""

import itertools

import torch
from torch import nn

from ..nn.layers import LEAKY_RELU_SLOPE, Layer


def make_mlp(widths: list[int], rng: torch.Generator) -> nn.Sequential:
    """Return dense layers with leaky ReLUs between them. `widths` runs from input to output."""
    modules: list[nn.Module] = []
    for input_count, output_count in itertools.pairwise(widths):
        modules += [nn.Linear(input_count, output_count), nn.LeakyReLU(LEAKY_RELU_SLOPE)]
    network = nn.Sequential(*modules[:-1])
    # torch initialises from a generator that all threads share, so a seed would not repeat the
    # model. The weights are drawn again from `rng`.
    for linear in _linear_modules(network):
        for parameter in linear.parameters():
            bound = linear.in_features**-0.5
            nn.init.uniform_(parameter, -bound, bound, generator=rng)
    return network


def export_layers(network: nn.Sequential) -> list[Layer]:
    """Return a network's dense layers as NumPy arrays, which share memory with the network."""
    return [
        Layer(linear.weight.detach().numpy().T, linear.bias.detach().numpy())
        for linear in _linear_modules(network)
    ]


def _linear_modules(network: nn.Sequential) -> list[nn.Linear]:
    """Return a network's dense layers, without the activations."""
    return [module for module in network if isinstance(module, nn.Linear)]
