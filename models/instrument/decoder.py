"""A model's compiled decoder, which turns latents and conditions into both spectral envelopes.

`decode` gives the envelopes of a batch of notes in nepers, `morph` blends those of two models, and
`to_amplitudes` makes them linear for the voices. An envelope pair is ENVELOPE_PAIR_POINTS values:
the harmonic envelope, and then the noise envelope. The kernels only read the `Decoder`, so any
number of threads may share one, each with its own `DecoderBatch`.
"""

import numpy as np

from ...base.jit import Floats, Ints, Record, Records, array, kernel, new_record
from ...base.jit.simd import WIDTH, load, maximum, store
from ...base.units import NEPERS_PER_DB, hz_to_midi, midi_to_hz
from ...voices import envelope_grid
from ...voices.dsp.fast_math import exponential
from ..analysis import cepstrum
from ..nn import batched
from ..nn.batched import BatchedLayer
from ..nn.layers import LEAKY_RELU_SLOPE, Layer
from . import articulations, latent_trajectory, noise_ripple
from .latent_trajectory import Deviations
from .limits import (
    MAX_ARTICULATIONS,
    MAX_DECODER_LAYERS,
    MAX_DECODER_WIDTH,
    MAX_LATENTS,
    MIDI_PITCHES,
    REGISTERS,
)
from .model import Model, corrected_pitches
from .networks import CONDITIONS

assert MAX_DECODER_WIDTH <= batched.MAX_WIDTH
BATCH_ROWS = 16  # This many notes are decoded together, and share each fetch of a weight.
ENVELOPE_PAIR_POINTS = 2 * envelope_grid.POINTS
# The frequency of each point of an envelope pair, as a pitch.
_POINT_PITCHES = np.tile(hz_to_midi(envelope_grid.POINTS_HZ.clip(1)), 2).astype(np.float32)


class _PackedNetwork(Record, cache_aligned=True):
    """One network, from latents and conditions to POINTS values in nepers."""

    layers: Records[BatchedLayer] = array(BatchedLayer, MAX_DECODER_LAYERS)
    layer_count: int
    first_latent: int  # where this network's latents begin among those of the model


class _Articulation(Record, cache_aligned=True):
    """The tables of one articulation. Its corrections are in nepers, with a row for each pitch."""

    offsets: Floats = array(np.float32, MIDI_PITCHES + 1, ENVELOPE_PAIR_POINTS)
    dynamic_slopes: Floats = array(np.float32, MIDI_PITCHES + 1, ENVELOPE_PAIR_POINTS)
    pitch_range: Floats = array(np.float32, 2)  # that of the rows which are filled in
    has_corrections: bool
    trajectory: latent_trajectory.TrajectoryTables


class Decoder(Record):
    """Everything that compiled code needs of one model. Nothing changes it after `pack`."""

    networks: Records[_PackedNetwork] = array(_PackedNetwork, 2)
    body_nepers: Floats = array(np.float32, envelope_grid.POINTS)
    # The ripple's depth has a spare row, so that the last register can be interpolated.
    noise_ripple_nepers: Floats = array(np.float32, REGISTERS + 1, envelope_grid.POINTS)
    articulations: Records[_Articulation] = array(_Articulation, MAX_ARTICULATIONS)
    articulation_count: int
    short_articulation: int  # the index of the one that short notes choose, or 0 if there is none
    is_jnet: bool  # whether the networks give half the envelopes' sum and half their difference


class DecoderBatch(Record):
    """One thread's inputs, outputs and scratch memory, with a row for each note."""

    # These envelope pairs are in nepers: first a model's, then those of the model it morphs to.
    log_envelopes: Floats = array(np.float32, 2, BATCH_ROWS, ENVELOPE_PAIR_POINTS)
    latents: Floats = array(np.float32, BATCH_ROWS, MAX_LATENTS)
    # The last column is the unclamped pitch, for the noise ripple and the corrections.
    conditions: Floats = array(np.float32, BATCH_ROWS, CONDITIONS + 1)
    articulations: Ints = array(np.int64, BATCH_ROWS)  # the index of each row's
    # Layers alternate between two buffers. The padding keeps the rows in different cache sets.
    activations: Floats = array(np.float32, 2, BATCH_ROWS, MAX_DECODER_WIDTH + 16)


def pack(model: Model) -> Decoder:
    """Return a model's `Decoder`. This allocates, so call it outside the audio thread.

    The cepstral basis is folded into each network's last layer, which then gives an envelope
    directly. A ConcatNet becomes two networks with the same hidden layers.
    """
    decoder, cvaes = new_record(Decoder), model.networks.cvaes
    for index, each in enumerate(model.articulations):
        _pack_articulation(each, decoder.articulations[index])
    names = [each.articulation for each in model.articulations]
    shorts = [names.index(name) for name in articulations.SHORT_NAMES if name in names]
    decoder.articulation_count, decoder.short_articulation = len(names), next(iter(shorts), 0)
    liftered_body_db = cepstrum.to_decibels(cepstrum.from_decibels(model.body_db))
    decoder.body_nepers[:] = liftered_body_db * NEPERS_PER_DB
    decoder.noise_ripple_nepers[:REGISTERS] = model.noise_ripple_db * NEPERS_PER_DB
    decoder.is_jnet = model.networks.kind == "jnet"
    cepstrum_to_nepers = cepstrum.BASIS * NEPERS_PER_DB
    # A ConcatNet's one autoencoder is both the first and the last.
    for network, cvae, outputs, first_latent in (
        (decoder.networks[0], cvaes[0], slice(cepstrum.ORDER), 0),
        (
            decoder.networks[1],
            cvaes[-1],
            slice(-cepstrum.ORDER, None),
            model.networks.latents - cvaes[-1].latents,
        ),
    ):
        *layers, last = cvae.decoder
        # `@` would wake BLAS's threads, which would go on spinning beside the audio thread.
        folded = (np.einsum("...c,cp", values[..., outputs], cepstrum_to_nepers) for values in last)
        layers.append(Layer(*folded))
        network.layer_count, network.first_latent = len(layers), first_latent
        for index, layer in enumerate(layers):
            batched.pack(layer, network.layers[index])
    return decoder


def _pack_articulation(model: Model, packed: _Articulation) -> None:
    """Copy one articulation's tables into a zeroed record."""
    latent_trajectory.pack(model, packed.trajectory)
    if model.corrections:
        offsets_db, slopes = model.corrections
        pitches = corrected_pitches(model.pitch_range)
        rows, packed.pitch_range[:] = slice(pitches.start, pitches.stop), (pitches[0], pitches[-1])
        packed.offsets[rows] = offsets_db * NEPERS_PER_DB
        packed.dynamic_slopes[rows], packed.has_corrections = slopes * NEPERS_PER_DB, True


@kernel
def _run_network(
    network: _PackedNetwork, batch: DecoderBatch, rows: int, out: Floats, offset: int
) -> None:
    """Run a network on the batch's first `rows`, and write to `out` from column `offset` on."""
    buffers, last = batch.activations, network.layer_count - 1
    latent_count = network.layers[0].input_count - CONDITIONS
    for row in range(rows):
        for index in range(latent_count):
            buffers[0, row, index] = batch.latents[row, np.uint64(network.first_latent + index)]
        for index in range(CONDITIONS):
            buffers[0, row, latent_count + index] = batch.conditions[row, index]
    for index in range(last):
        inputs, outputs = buffers[index % 2], buffers[1 - index % 2]
        batched.apply(network.layers[index], inputs, rows, LEAKY_RELU_SLOPE, outputs, 0)
    batched.apply(network.layers[last], buffers[last % 2], rows, 1.0, out, offset)


@kernel
def _add_noise_ripple(decoder: Decoder, pitch: float, noise_nepers: Floats) -> None:
    """Add the ripple at `pitch` to a noise envelope, with the depths of the nearest registers."""
    register = latent_trajectory.register_of(decoder.articulations[0].trajectory, pitch)
    f0_hz = midi_to_hz(pitch)
    depths = decoder.noise_ripple_nepers
    noise_ripple.add(depths[int(register)], 1 - register % 1, f0_hz, noise_nepers)
    noise_ripple.add(depths[int(register) + 1], register % 1, f0_hz, noise_nepers)


@kernel
def _add_corrections(tables: _Articulation, conditions: Floats, end: int, nepers: Floats) -> None:
    """Add the corrections at a row's pitch and dynamic to the first `end` points of its pair."""
    pitch = min(max(conditions[CONDITIONS], tables.pitch_range[0]), tables.pitch_range[1])
    row, fraction, dynamic_db = int(pitch), pitch % 1, conditions[2]
    offsets, slopes = tables.offsets, tables.dynamic_slopes
    for point in range(0, end, WIDTH):
        below = load(offsets[row], point) + load(slopes[row], point) * dynamic_db
        above = load(offsets[row + 1], point) + load(slopes[row + 1], point) * dynamic_db
        store(nepers, point, load(nepers, point) + below + (above - below) * fraction)


@kernel
def decode(
    decoder: Decoder, batch: DecoderBatch, rows: int, noise_rows: int, nepers: Floats
) -> None:
    """Decode the batch's first `rows` into `nepers`: (BATCH_ROWS, ENVELOPE_PAIR_POINTS).

    Only the first `noise_rows` get a valid noise envelope. The body, the corrections and the ripple
    are included.
    """
    for index in range(2):
        count = noise_rows if index and not decoder.is_jnet else rows
        _run_network(decoder.networks[index], batch, count, nepers, index * envelope_grid.POINTS)
    for row in range(rows):
        for point in range(0, envelope_grid.POINTS, WIDTH):
            first = load(nepers[row], point)
            if decoder.is_jnet:
                second = load(nepers[row], envelope_grid.POINTS + point)
                store(nepers[row], envelope_grid.POINTS + point, first - second)
                first = first + second
            store(nepers[row], point, first + load(decoder.body_nepers, point))
        tables = decoder.articulations[batch.articulations[row]]
        if tables.has_corrections:
            end = ENVELOPE_PAIR_POINTS if row < noise_rows else envelope_grid.POINTS
            _add_corrections(tables, batch.conditions[row], end, nepers[row])
    for row in range(noise_rows):
        sounding_pitch = batch.conditions[row, CONDITIONS]
        _add_noise_ripple(decoder, sounding_pitch, nepers[row, envelope_grid.POINTS :])


@kernel
def morph(nepers: Floats, target_nepers: Floats, harmonic_mix: float, noise_mix: float) -> None:
    """Move an envelope pair towards another, in place. A mix of 1 reaches the target."""
    for point in range(0, ENVELOPE_PAIR_POINTS, WIDTH):
        mix = harmonic_mix if point < envelope_grid.POINTS else noise_mix
        source = load(nepers, point)
        store(nepers, point, source + (load(target_nepers, point) - source) * mix)


@kernel
def _limit_noise(amplitudes: Floats) -> None:
    """Scale down a pair's noise envelope, if its total power is above the tone's power of 1.

    Far from the training data, the decoded noise can grow without bound.
    """
    power = np.float32(0)
    for point in range(envelope_grid.POINTS):
        power += amplitudes[envelope_grid.POINTS + point] ** 2 * envelope_grid.WIDTHS_HZ[point]
    if power > 1:
        for point in range(envelope_grid.POINTS, ENVELOPE_PAIR_POINTS):
            amplitudes[point] /= np.sqrt(power)


@kernel
def to_amplitudes(
    nepers: Floats, pitch: float, deviations: Deviations, with_noise: bool, amplitudes: Floats
) -> None:
    """Write an envelope pair as linear `amplitudes`, tilted above the fundamental at `pitch`.

    Without `with_noise`, the noise envelope in `amplitudes` is left as it was.
    """
    nepers_per_semitone = deviations.tilt_db * NEPERS_PER_DB / 12
    for point in range(0, ENVELOPE_PAIR_POINTS if with_noise else envelope_grid.POINTS, WIDTH):
        semitones = maximum(load(_POINT_PITCHES, point) - pitch, 0)
        tilted = load(nepers, point) + semitones * nepers_per_semitone
        gain_nepers = deviations.noise_db * NEPERS_PER_DB * (point >= envelope_grid.POINTS)
        store(amplitudes, point, exponential(tilted + gain_nepers))
    if with_noise:
        _limit_noise(amplitudes)
