"""Plain networks in torch."""

import itertools

import torch
from torch import nn

from ..nn.layers import LEAKY_RELU_SLOPE, Layer


def make_mlp(sizes: list[int], random: torch.Generator) -> nn.Sequential:
    pairs = itertools.pairwise(sizes)
    layers = [part for size in pairs for part in (nn.Linear(*size), nn.LeakyReLU(LEAKY_RELU_SLOPE))]
    network = nn.Sequential(*layers[:-1])
    # torch's own generator is shared among threads, so a seed would not repeat the model.
    for linear in _linear(network):
        for values in linear.parameters():
            bound = linear.in_features**-0.5
            nn.init.uniform_(values, -bound, bound, generator=random)
    return network


def export_layers(network: nn.Sequential) -> list[Layer]:
    return [Layer(p.weight.detach().numpy().T, p.bias.detach().numpy()) for p in _linear(network)]


def _linear(network: nn.Sequential) -> list[nn.Linear]:
    return [part for part in network if isinstance(part, nn.Linear)]
