"""A model's decoders, compiled: from latents and conditions to both envelopes."""

import math

import numpy as np

from ...base.jit import Floats, Record, Records, array, kernel, new_record
from ...base.jit.simd import HAS_AVX512, WIDTH, constructors, load, maximum, store
from ...voices import envelope_grid
from ...voices.dsp.fast_math import exponential
from ..analysis import cepstrum
from ..nn.layers import LEAKY_RELU_SLOPE, Layer
from . import latent_trajectory, noise_ripple
from .model import MAX_LATENTS, MAX_LAYERS, MAX_WIDTH, REGISTERS, Model
from .networks import CONDITIONS

BATCH_ROWS = 16  # voices decoded together, which share each fetch of a weight from memory
_STRIP = WIDTH if HAS_AVX512 else WIDTH // 2  # columns, whose sums for four rows fit in registers
_load_strip, _, _ = constructors(_STRIP)
ENVELOPE_PAIR_POINTS = 2 * envelope_grid.POINTS  # the harmonic envelope, then the noise's
_NEPERS_PER_DB = math.log(10) / 20
_PITCHES = np.tile(69 + 12 * np.log2(envelope_grid.POINTS_HZ.clip(1) / 440), 2).astype(np.float32)


class _Layer(Record, cache_aligned=True):
    weights: Floats = array(np.float32, MAX_WIDTH * MAX_WIDTH)  # strip by strip, in reading order
    bias: Floats = array(np.float32, MAX_WIDTH)
    inputs: int
    outputs: int


class _Network(Record, cache_aligned=True):
    layers: Records[_Layer] = array(_Layer, MAX_LAYERS)
    depth: int
    first_latent: int


class Decoder(Record):
    networks: Records[_Network] = array(_Network, 2)
    body: Floats = array(np.float32, envelope_grid.POINTS)  # in nepers
    skirts: Floats = array(
        np.float32, REGISTERS + 1, envelope_grid.POINTS
    )  # likewise, with a spare row
    trajectory: latent_trajectory.TrajectoryTables
    sum_and_difference: int  # whether the networks give those, as a JNet's do


class DecoderBatch(Record):
    log_envelopes: Floats = array(
        np.float32, 2, BATCH_ROWS, ENVELOPE_PAIR_POINTS
    )  # of a model, and of the one that it morphs to
    latents: Floats = array(np.float32, BATCH_ROWS, MAX_LATENTS)
    conditions: Floats = array(np.float32, BATCH_ROWS, CONDITIONS + 1)  # then the pitch that sounds
    activations: Floats = array(
        np.float32, 2, BATCH_ROWS, MAX_WIDTH + 16
    )  # so that rows share no cache set


def pack(model: Model) -> Record:
    """The cepstral basis joins each last layer. A ConcatNet becomes two networks with one trunk."""
    decoder, cvaes = new_record(Decoder), model.networks.cvaes
    latent_trajectory.pack(model, decoder["trajectory"])
    decoder["body"][:] = (
        cepstrum.to_decibels(cepstrum.from_decibels(model.body_db)) * _NEPERS_PER_DB
    )
    decoder["skirts"][:REGISTERS] = model.skirts_db * _NEPERS_PER_DB
    decoder["sum_and_difference"] = model.networks.kind == "jnet"
    to_nepers = cepstrum.BASIS * _NEPERS_PER_DB
    for index, own in enumerate((slice(cepstrum.ORDER), slice(-cepstrum.ORDER, None))):
        network = decoder["networks"][index]
        *layers, last = cvaes[-index].decoder
        # Not by `@`, since BLAS's threads would go on spinning beside the audio thread.
        joined = (np.einsum("...c,cp", values[..., own], to_nepers) for values in last)
        layers.append(Layer(*joined))
        network["depth"] = len(layers)
        network["first_latent"] = index * (model.networks.latents - cvaes[-1].latents)
        for number, layer in enumerate(layers):
            _pack_layer(layer, network["layers"][number])
    return decoder


def _pack_layer(layer: Layer, packed: Record) -> None:
    weights = np.pad(layer.weights, ((0, 0), (0, -len(layer.bias) % _STRIP)))
    packed["inputs"], packed["outputs"] = weights.shape
    strips = weights.reshape(len(weights), -1, _STRIP).transpose(1, 0, 2)
    packed["weights"][: weights.size] = strips.ravel()
    packed["bias"][: len(layer.bias)] = layer.bias


@kernel
def _multiply(layer: Record, given: Floats, rows: int, leak: float, out: Floats, at: int) -> None:
    """given @ weights + bias, through a leaky ReLU, into the columns of `out` from `at` on."""
    for column in range(0, layer.outputs, _STRIP):
        for row in range(0, rows, 4):
            first = second = third = fourth = _load_strip(layer.bias, column)
            for index in range(layer.inputs):
                weights = _load_strip(layer.weights, column * layer.inputs + index * _STRIP)
                first = first + weights * given[row, index]
                second = second + weights * given[row + 1, index]
                third = third + weights * given[row + 2, index]
                fourth = fourth + weights * given[row + 3, index]
            store(out[row], at + column, maximum(first, first * leak))
            store(out[row + 1], at + column, maximum(second, second * leak))
            store(out[row + 2], at + column, maximum(third, third * leak))
            store(out[row + 3], at + column, maximum(fourth, fourth * leak))


@kernel
def _run(network: Record, batch: Record, rows: int, nepers: Floats, at: int) -> None:
    values, last = batch.activations, network.depth - 1
    latents = network.layers[0].inputs - CONDITIONS
    for row in range(rows):
        for index in range(latents):
            values[0, row, index] = batch.latents[row, np.uint64(network.first_latent + index)]
        for index in range(CONDITIONS):
            values[0, row, latents + index] = batch.conditions[row, index]
    for number in range(last):
        _multiply(
            network.layers[number],
            values[number % 2],
            rows,
            LEAKY_RELU_SLOPE,
            values[1 - number % 2],
            0,
        )
    _multiply(network.layers[last], values[last % 2], rows, 1.0, nepers, at)


@kernel
def _add_skirts(decoder: Record, pitch: float, noise: Floats) -> None:
    register, f0_hz = (
        latent_trajectory.register_of(decoder.trajectory, pitch),
        440 * 2 ** ((pitch - 69) / 12),
    )
    noise_ripple.add(decoder.skirts[int(register)], 1 - register % 1, f0_hz, noise)
    noise_ripple.add(decoder.skirts[int(register) + 1], register % 1, f0_hz, noise)


@kernel
def decode(decoder: Record, batch: Record, rows: int, noisy: int, nepers: Floats) -> None:
    """From the latents and conditions of a batch's first rows to their envelopes' logarithms.
    Only the first `noisy` get the noise's."""
    for index in range(2):
        count = noisy if index and not decoder.sum_and_difference else rows
        _run(decoder.networks[index], batch, count, nepers, index * envelope_grid.POINTS)
    for row in range(rows):
        for point in range(0, envelope_grid.POINTS, WIDTH):
            first = load(nepers[row], point)
            if decoder.sum_and_difference:
                second = load(nepers[row], envelope_grid.POINTS + point)
                store(nepers[row], envelope_grid.POINTS + point, first - second)
                first = first + second
            store(nepers[row], point, first + load(decoder.body, point))
    for row in range(noisy):
        _add_skirts(decoder, batch.conditions[row, CONDITIONS], nepers[row, envelope_grid.POINTS :])


@kernel
def morph(nepers: Floats, goal: Floats, harmonic_share: float, noise_share: float) -> None:
    for point in range(0, ENVELOPE_PAIR_POINTS, WIDTH):
        share, own = (
            harmonic_share if point < envelope_grid.POINTS else noise_share,
            load(nepers, point),
        )
        store(nepers, point, own + (load(goal, point) - own) * share)


@kernel
def _tame_noise(envelopes: Floats) -> None:
    """Far from the recordings the noise may grow without bound. Hold it to the tone's power."""
    power = np.float32(0)
    for point in range(envelope_grid.POINTS):
        power += envelopes[envelope_grid.POINTS + point] ** 2 * envelope_grid.WIDTHS_HZ[point]
    if power > 1:
        for point in range(envelope_grid.POINTS, ENVELOPE_PAIR_POINTS):
            envelopes[point] /= np.sqrt(power)


@kernel
def to_amplitudes(
    nepers: Floats, pitch: float, tilt_db: float, noisy: bool, envelopes: Floats
) -> None:
    """Amplitudes, tilted by so much for each octave above the fundamental."""
    slope = tilt_db * _NEPERS_PER_DB / 12
    for point in range(0, ENVELOPE_PAIR_POINTS if noisy else envelope_grid.POINTS, WIDTH):
        above = maximum(load(_PITCHES, point) - pitch, 0)
        store(envelopes, point, exponential(load(nepers, point) + above * slope))
    if noisy:
        _tame_noise(envelopes)
