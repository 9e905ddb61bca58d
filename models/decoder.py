"""A model's decoders, compiled: from latents and conditions to both envelopes."""

import math

import numpy as np

from ..voices import grid
from ..voices.functions import exponential
from ..voices.jit import Floats, Record, kernel, new_record, record_dtype
from ..voices.lanes import ROOMY, WIDTH, load, maximum, store
from . import cepstrum, life, skirts
from .model import MAX_LATENTS, MAX_LAYERS, MAX_WIDTH, REGISTERS, Model
from .network import CONDITIONS, LEAK, Layer

ROWS = 4  # voices decoded together, which share each load of a weight
ENVELOPES = 2 * grid.POINTS  # the harmonic envelope, then the noise's
_NEPERS_PER_DB = math.log(10) / 20
_PITCHES = np.tile(69 + 12 * np.log2(grid.POINTS_HZ.clip(1) / 440), 2).astype(np.float32)

_LAYER = record_dtype(
    ("weights", np.float32, MAX_WIDTH * MAX_WIDTH),  # WIDTH columns at a time, in reading order
    ("bias", np.float32, MAX_WIDTH),
    ("inputs", np.int64),
    ("outputs", np.int64),
    ("padding", np.int64, 6),  # keeps the next layer on a cache line
)
_NETWORK = record_dtype(
    ("layers", _LAYER, MAX_LAYERS),
    ("depth", np.int64),
    ("first_latent", np.int64),
    ("padding", np.int64, 6),
)
DECODER = record_dtype(
    ("networks", _NETWORK, 2),
    ("body", np.float32, grid.POINTS),  # in nepers
    ("skirts", np.float32, (REGISTERS + 1, grid.POINTS)),  # likewise, with a spare row
    ("life", life.LIFE),
    ("sum_and_difference", np.int64),  # whether the networks give those, as a JNet's do
)
BATCH = record_dtype(
    ("nepers", np.float32, (2, ROWS, ENVELOPES)),  # of a model, and of the one that it morphs to
    ("latents", np.float32, (ROWS, MAX_LATENTS)),
    ("conditions", np.float32, (ROWS, CONDITIONS + 1)),  # then the pitch that sounds
    ("activations", np.float32, (2, ROWS, MAX_WIDTH)),
)


def pack(model: Model) -> Record:
    """The cepstral basis joins each last layer. A ConcatNet becomes two networks with one trunk."""
    decoder, cvaes = new_record(DECODER), model.networks.cvaes
    life.pack(model, decoder["life"])
    decoder["body"][:] = (
        cepstrum.to_decibels(cepstrum.from_decibels(model.body_db)) * _NEPERS_PER_DB
    )
    decoder["skirts"][:REGISTERS] = model.skirts_db * _NEPERS_PER_DB
    decoder["sum_and_difference"] = model.networks.kind == "jnet"
    to_nepers = cepstrum.BASIS * _NEPERS_PER_DB
    for index, own in enumerate((slice(cepstrum.ORDER), slice(-cepstrum.ORDER, None))):
        network = decoder["networks"][index]
        *layers, last = cvaes[-index].decoder
        layers.append(Layer(last.weights[:, own] @ to_nepers, last.bias[own] @ to_nepers))
        network["depth"] = len(layers)
        network["first_latent"] = index * (model.networks.latents - cvaes[-1].latents)
        for number, layer in enumerate(layers):
            _pack_layer(layer, network["layers"][number])
    return decoder


def _pack_layer(layer: Layer, packed: Record) -> None:
    weights = np.pad(layer.weights, ((0, 0), (0, -len(layer.bias) % WIDTH)))
    packed["inputs"], packed["outputs"] = weights.shape
    strips = weights.reshape(len(weights), -1, WIDTH).transpose(1, 0, 2)
    packed["weights"][: weights.size] = strips.ravel()
    packed["bias"][: len(layer.bias)] = layer.bias


@kernel
def _multiply(layer: Record, given: Floats, out: Floats) -> None:
    """out = given @ weights + bias, for as many rows at a time as fit in registers."""
    for column in range(0, layer.outputs, WIDTH):
        for row in range(0, ROWS, 4 if ROOMY else 2):
            first = second = third = fourth = load(layer.bias, column)
            for index in range(layer.inputs):
                weights = load(layer.weights, column * layer.inputs + index * WIDTH)
                first = first + weights * given[row, index]
                second = second + weights * given[row + 1, index]
                if ROOMY:
                    third = third + weights * given[2, index]
                    fourth = fourth + weights * given[3, index]
            store(out[row], column, first)
            store(out[row + 1], column, second)
            if ROOMY:
                store(out[2], column, third)
                store(out[3], column, fourth)


@kernel
def _run(network: Record, batch: Record) -> None:
    """It leaves its result in the second set of activations."""
    given, out = batch.activations[0], batch.activations[1]
    latents = network.layers[0].inputs - CONDITIONS
    for row in range(ROWS):
        for index in range(latents):
            given[row, index] = batch.latents[row, np.uint64(network.first_latent + index)]
        for index in range(CONDITIONS):
            given[row, latents + index] = batch.conditions[row, index]
    _multiply(network.layers[0], given, out)
    for number in range(1, network.depth):
        for row in range(ROWS):
            for column in range(0, network.layers[number - 1].outputs, WIDTH):
                value = load(out[row], column)
                store(given[row], column, maximum(value, value * LEAK))
        _multiply(network.layers[number], given, out)


@kernel
def _add_skirts(decoder: Record, pitch: float, noise: Floats) -> None:
    register, f0_hz = life.register_of(decoder.life, pitch), 440 * 2 ** ((pitch - 69) / 12)
    skirts.add(decoder.skirts[int(register)], 1 - register % 1, f0_hz, noise)
    skirts.add(decoder.skirts[int(register) + 1], register % 1, f0_hz, noise)


@kernel
def decode(decoder: Record, batch: Record, nepers: Floats) -> None:
    """From a batch's latents and conditions to the logarithms of its envelopes."""
    for index in range(2):
        _run(decoder.networks[index], batch)
        out = batch.activations[1]
        for row in range(ROWS):
            for point in range(0, grid.POINTS, WIDTH):
                store(nepers[row], index * grid.POINTS + point, load(out[row], point))
    for row in range(ROWS):
        for point in range(0, grid.POINTS, WIDTH):
            first, second = load(nepers[row], point), load(nepers[row], grid.POINTS + point)
            if decoder.sum_and_difference:
                first, second = first + second, first - second
            store(nepers[row], point, first + load(decoder.body, point))
            store(nepers[row], grid.POINTS + point, second)
        _add_skirts(decoder, batch.conditions[row, CONDITIONS], nepers[row, grid.POINTS :])


@kernel
def morph(nepers: Floats, goal: Floats, harmonic_share: float, noise_share: float) -> None:
    for point in range(0, ENVELOPES, WIDTH):
        share, own = harmonic_share if point < grid.POINTS else noise_share, load(nepers, point)
        store(nepers, point, own + (load(goal, point) - own) * share)


@kernel
def _tame_noise(envelopes: Floats) -> None:
    """Far from the recordings the noise may grow without bound. Hold it to the tone's power."""
    power = np.float32(0)
    for point in range(grid.POINTS):
        power += envelopes[grid.POINTS + point] ** 2 * grid.WIDTHS_HZ[point]
    if power > 1:
        for point in range(grid.POINTS, ENVELOPES):
            envelopes[point] /= np.sqrt(power)


@kernel
def finish(nepers: Floats, pitch: float, tilt_db: float, envelopes: Floats) -> None:
    """Amplitudes, tilted by so much for each octave above the fundamental."""
    slope = tilt_db * _NEPERS_PER_DB / 12
    for point in range(0, ENVELOPES, WIDTH):
        above = maximum(load(_PITCHES, point) - pitch, 0)
        store(envelopes, point, exponential(load(nepers, point) + above * slope))
    _tame_noise(envelopes)
