"""Colonel's ANNe: an autoencoder on magnitude frames, with gains on its latents.

The network sees each bin up to 1.1 kHz, and bands 1% wide above that. Within a band the input keeps
its own detail, so a small network serves, at any sample rate.
"""

import math

import numpy as np

from ...base.jit import Floats, Record, array, kernel, new_record
from ...voices.dsp import stft
from ..nn import dense
from ..nn.layers import run_layers
from .model import ANNE_LATENTS, BANDS, SpectralModel

SIZE, RATE_HZ = 4_096, 48_000
KNOBS = 5
PRESETS = ("even", "rising", "falling", "custom")
# Where the latents of each knob but the last end.
SPLITS = np.array([[13, 26, 38, 51], [2, 6, 14, 31], [33, 50, 58, 62]])
_EVEN_BINS = 96
_MOST_POWER_GAIN = 1e6


class EffectNetwork(Record, cache_aligned=True):
    encoder: dense.DenseNetwork
    decoder: dense.DenseNetwork
    # The latents of silence. A gain from 0 would soon drown any sound in what that decodes to.
    rest: Floats = array(np.float32, ANNE_LATENTS)


class EffectScratch(Record, cache_aligned=True):
    stft: stft.Stft
    places: Floats = array(np.float32, stft.MAX_SIZE // 2 + 16)  # of each bin among the bands
    powers: Floats = array(np.float32, BANDS)
    values: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)
    spare: Floats = array(np.float32, dense.MAX_LAYER_WIDTH)
    latent_gains: Floats = array(np.float32, ANNE_LATENTS)


def size_at(rate_hz: float) -> int:
    return int(2 ** round(math.log2(SIZE * rate_hz / RATE_HZ)))


def places_of(size: int, rate_hz: float) -> Floats:
    bins = np.arange(size // 2 + 1) * (rate_hz / size) / (RATE_HZ / SIZE)
    above = _EVEN_BINS * (1 + np.log(bins.clip(_EVEN_BINS) / _EVEN_BINS))
    return np.minimum(np.minimum(bins, above), BANDS - 1.001).astype(np.float32)


def prepare(bench: Record, rate_hz: float) -> None:
    stft.prepare(bench["stft"], size := size_at(rate_hz))
    bench["places"][: size // 2 + 1] = places_of(size, rate_hz)


def encode(model: SpectralModel, bands: Floats) -> Floats:
    """From magnitudes whose peak is 1."""
    return 0.5 + 0.5 * np.tanh(run_layers(model.layers("encoder"), np.sqrt(bands)) / 2)


def pack(model: SpectralModel) -> Record:
    packed = new_record(EffectNetwork)
    for half in ("encoder", "decoder"):
        dense.pack(model.layers(half), packed[half])
    packed["rest"][:] = encode(model, np.zeros(BANDS))
    return packed


@kernel
def _gather(bench: Record) -> None:
    """Both channels' power: that of bins k and -k together."""
    frame = bench.stft
    for band in range(BANDS):
        bench.powers[band] = 0
    for k in range(frame.length // 2 + 1):
        mirror, place = (frame.length - k) & (frame.length - 1), bench.places[k]
        power = frame.real[k] ** 2 + frame.imaginary[k] ** 2
        power += frame.real[mirror] ** 2 + frame.imaginary[mirror] ** 2
        bench.powers[int(place)] += power * (1 - place + int(place))
        bench.powers[int(place) + 1] += power * (place - int(place))


@kernel
def _recode(network: Record, bench: Record) -> bool:
    """Leaves each band's gain in power in `values`. The frame keeps its power as a whole."""
    peak = total = made = 0.0
    for power in bench.powers:
        peak, total = max(peak, power), total + power
    if not 1e-24 < total < 1e18:
        return False
    for band in range(BANDS):
        bench.values[band] = math.sqrt(math.sqrt(bench.powers[band] / peak))
    dense.forward(network.encoder, bench.values, bench.spare)
    for latent in range(ANNE_LATENTS):
        own, rest = 1 / (1 + math.exp(-bench.values[latent])), network.rest[latent]
        bench.values[latent] = rest + bench.latent_gains[latent] * (own - rest)
    dense.forward(network.decoder, bench.values, bench.spare)
    for band in range(BANDS):
        bench.values[band] = bench.values[band] ** 4
        made += bench.values[band]
    if not 1e-24 < made < 1e30:
        return False
    for band in range(BANDS):
        gain = bench.values[band] / made * total / (bench.powers[band] + 1e-14 * total)
        bench.values[band] = min(gain, _MOST_POWER_GAIN)
    return True


@kernel
def transform(network: Record, bench: Record, wet: float) -> None:
    """Change the spectrum in `bench.stft`, under `bench.gains`, and leave its phase."""
    _gather(bench)
    if not _recode(network, bench):
        return
    frame = bench.stft
    for k in range(frame.length // 2 + 1):
        mirror, place = (frame.length - k) & (frame.length - 1), bench.places[k]
        below, above = bench.values[int(place)], bench.values[int(place) + 1]
        gain = 1 - wet + wet * math.sqrt(max(below + (above - below) * (place - int(place)), 0))
        frame.real[k], frame.imaginary[k] = gain * frame.real[k], gain * frame.imaginary[k]
        if mirror != k:
            frame.real[mirror] *= gain
            frame.imaginary[mirror] *= gain
