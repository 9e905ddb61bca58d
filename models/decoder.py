"""A model's decoders, compiled: from a place in the playing space to both envelopes.

All that is linear is folded away when a model is packed. The playing axes and the centres join the
first layer, and the cepstral basis joins the last.
"""

import math

import numpy as np

from ..voices import grid
from ..voices.jit import Floats, Record, kernel, new_record, record_dtype
from ..voices.lanes import ROOMY, WIDTH, Lanes, load, maximum, minimum, store
from . import cepstrum
from .model import AXES, MAX_LAYERS, MAX_WIDTH, PITCHES, Model
from .network import LEAK, QUIETEST_DB, Layer

ROWS = 4  # voices decoded together, which share each load of a weight
ENVELOPES = 2 * grid.POINTS  # the harmonic envelope, then the noise's
_NEPERS_PER_DB = math.log(10) / 20

_LAYER = record_dtype(
    ("weights", np.float32, MAX_WIDTH * MAX_WIDTH),  # WIDTH columns at a time, in reading order
    ("bias", np.float32, MAX_WIDTH),
    ("inputs", np.int64),
    ("outputs", np.int64),
    ("padding", np.int64, 6),  # keeps the next layer on a cache line
)
_NETWORK = record_dtype(
    ("layers", _LAYER, MAX_LAYERS),
    ("pitch_biases", np.float32, (PITCHES + 1, MAX_WIDTH)),  # of the first layer
    ("depth", np.int64),
    ("padding", np.int64, 7),
)
DECODER = record_dtype(
    ("networks", _NETWORK, 2),
    ("lowest_pitch", np.float64),
    ("highest_pitch", np.float64),
    ("sustain_db", np.float64),
)
BATCH = record_dtype(
    ("envelopes", np.float32, (ROWS, ENVELOPES)),  # the result, as amplitudes
    ("positions", np.float32, (ROWS, AXES)),
    ("pitches", np.float32, ROWS),
    ("levels_db", np.float32, ROWS),  # against a held note
    ("padding", np.float32, 16 - 2 * ROWS),
    ("activations", np.float32, (2, ROWS, MAX_WIDTH)),
)


def pack(model: Model) -> Record:
    decoder = new_record(DECODER)
    decoder.lowest_pitch, decoder.highest_pitch = model.pitch_range
    decoder.sustain_db = model.sustain_db
    own = (slice(model.harmonic.latents), slice(model.harmonic.latents, None))
    for index, cvae in enumerate((model.harmonic, model.noise)):
        network = decoder["networks"][index]
        first, *middle, last = cvae.decoder
        by_latent, by_pitch, by_level = first.weights[:-2], first.weights[-2], first.weights[-1]
        biases = model.centres[:, own[index]] @ by_latent + np.outer(range(PITCHES), by_pitch)
        network["pitch_biases"][:PITCHES, : len(by_pitch)] = biases
        first = Layer(np.vstack([model.axes[:, own[index]] @ by_latent, by_level]), first.bias)
        to_nepers = cepstrum.BASIS * _NEPERS_PER_DB
        layers = [first, *middle, Layer(last.weights @ to_nepers, last.bias @ to_nepers)]
        network["depth"] = len(layers)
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
def _exponential(nepers: Lanes) -> Lanes:
    """exp, held between -156 and 52 dB. NaN gives the lower bound."""
    x = minimum(maximum(nepers, -18), 6) * (1 / 32)
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    for _ in range(5):
        y = y * y
    return y


@kernel
def _run(decoder: Record, network: Record, batch: Record, first_point: int) -> None:
    given, out = batch.activations[0], batch.activations[1]
    for row in range(ROWS):
        store(given[row], 0, load(batch.positions[row], 0))
        given[row, AXES] = max(decoder.sustain_db + batch.levels_db[row], QUIETEST_DB)
    _multiply(network.layers[0], given, out)
    for row in range(ROWS):
        # Outside its recordings a network would invent; the nearest real timbre is better.
        pitch = min(max(batch.pitches[row], decoder.lowest_pitch), decoder.highest_pitch)
        below, above = network.pitch_biases[int(pitch)], network.pitch_biases[int(pitch) + 1]
        for column in range(0, network.layers[0].outputs, WIDTH):
            bias = load(below, column) + (load(above, column) - load(below, column)) * (pitch % 1)
            store(out[row], column, load(out[row], column) + bias)
    for number in range(1, network.depth):
        for row in range(ROWS):
            for column in range(0, network.layers[number - 1].outputs, WIDTH):
                value = load(out[row], column)
                store(given[row], column, maximum(value, value * LEAK))
        _multiply(network.layers[number], given, out)
    for row in range(ROWS):
        for point in range(0, grid.POINTS, WIDTH):
            store(batch.envelopes[row], first_point + point, _exponential(load(out[row], point)))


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
def decode(decoder: Record, batch: Record) -> None:
    """Fill a batch's envelopes from its positions, pitches and levels."""
    for index in range(2):
        _run(decoder, decoder.networks[index], batch, index * grid.POINTS)
    for row in range(ROWS):
        _tame_noise(batch.envelopes[row])
