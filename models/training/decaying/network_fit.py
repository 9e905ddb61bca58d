"""Training the network that gives a strike's outline from pitch, dynamic and position.

The recorded notes are too few to train on alone. Most examples are therefore drawn: the typical
outline at a random pitch and dynamic, moved along the axes to a random position.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch

from ....base.jit import Floats
from ...container import round_to_float16
from ...decaying import network
from ...nn.layers import Layer
from .. import loop, mlp
from ..config import TrainingConfig

_HIDDEN_WIDTHS = (64, 64)
_DRAWN, _RECORDED = 112, 16  # the examples of each sort in a batch
_LEARNING_RATE = 8e-3
_OUTPUT_SCALE = 10.0  # The network is trained on decibels divided by this.
_POSITION_SPREAD = 1.5  # Drawn positions have up to this standard deviation.
# The keys correct the outline at the centre, so its error weighs less than that of a change.
_CENTRE_WEIGHT = 0.1
_MIN_WEIGHT = 0.1  # of an output that is too faint to be heard


class Examples(NamedTuple):
    """Outlines, each as the one at a dynamic of 0 dB and the centre, and a change from that."""

    conditions: Floats  # (examples, CONDITIONS)
    positions: Floats  # (examples, AXES)
    centres: Floats  # (examples, OUTPUTS)
    changes: Floats  # (examples, OUTPUTS)
    weights: Floats  # (examples, OUTPUTS)


def fit(
    typical: Examples,
    recorded: Examples,
    axes: Floats,
    config: TrainingConfig,
    on_progress: Callable[[float], None],
) -> tuple[Layer, ...]:
    """Return the network, whose weights float16 holds exactly."""
    rng = torch.Generator().manual_seed(config.seed)
    decoder = mlp.make_mlp([network.INPUTS, *_HIDDEN_WIDTHS, network.OUTPUTS], rng)
    mean = typical.centres.mean(axis=0)

    def to_tensors(examples: Examples) -> list[torch.Tensor]:
        """Return the fields of examples in the network's own units."""
        conditions, positions, centres, changes, weights = examples
        outlines = (centres - mean) / _OUTPUT_SCALE, changes / _OUTPUT_SCALE
        fields = conditions, positions, *outlines, weights + _MIN_WEIGHT
        return [torch.tensor(field, dtype=torch.float32) for field in fields]

    sources = (to_tensors(typical), _DRAWN), (to_tensors(recorded), _RECORDED)
    scaled_axes = torch.tensor(axes / _OUTPUT_SCALE, dtype=torch.float32)

    def batch_loss(_: float) -> torch.Tensor:
        """Return the weighted error of a new batch."""
        picks = []
        for fields, count in sources:
            rows = torch.randint(len(fields[0]), (count,), generator=rng)
            picks.append([field[rows] for field in fields])
        conditions, positions, centres, changes, weights = map(torch.cat, zip(*picks, strict=True))
        spreads = _POSITION_SPREAD * torch.rand(_DRAWN, 1, generator=rng)
        positions[:_DRAWN] = spreads * torch.randn(_DRAWN, network.AXES, generator=rng)
        changes[:_DRAWN] += positions[:_DRAWN] @ scaled_axes
        inputs = torch.cat([conditions, positions], dim=1)
        at_centre = torch.nn.functional.pad(inputs[:, :1], (0, network.INPUTS - 1))
        moved, central = decoder(torch.stack([inputs, at_centre]))
        errors = (moved - central - changes).square() + _CENTRE_WEIGHT * (
            central - centres
        ).square()
        return (weights * errors).mean()

    loop.fit(
        decoder, batch_loss, config._replace(checkpoint=None), _LEARNING_RATE, rng, on_progress
    )
    *hidden, last = mlp.export_layers(decoder)
    last = Layer(last.weights * _OUTPUT_SCALE, last.bias * _OUTPUT_SCALE + mean)
    return tuple(Layer(*map(round_to_float16, layer)) for layer in (*hidden, last))
