"""Training of the ANNe effect.

The training frames are transposed, mixed and equalised at random, so that the effect also works
on sounds unlike the recordings.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ....base.audio import resample
from ....base.jit import Floats
from ...nn import layers
from ...spectral import anne
from ...spectral.anne import REFERENCE_FFT_SIZE, REFERENCE_RATE_HZ
from ...spectral.model import ANNE, ANNE_BANDS, ANNE_WIDTHS, SpectralModel, network_tensors
from .. import loop
from ..config import TrainingConfig
from ..mlp import export_layers, make_mlp
from . import clips
from .clips import Clip

_BATCH_SIZE = 256
_TRANSPOSITIONS = 8  # of each clip, besides the original
_ROOT_LOSS_WEIGHT = 0.5  # The loss on the magnitudes' square roots makes weak bands count.
_BAND_POSITIONS = anne.band_positions(REFERENCE_FFT_SIZE, REFERENCE_RATE_HZ)
_BINS_TO_BANDS = (1 - np.abs(_BAND_POSITIONS[:, None] - np.arange(ANNE_BANDS))).clip(0).astype("f4")


def _band_magnitudes(sound: Floats) -> Floats:
    """Return the magnitudes (frames, ANNE_BANDS) of frames that start two frame lengths apart."""
    size = REFERENCE_FFT_SIZE
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, size // 2), size)[:: 2 * size]
    spectra = np.fft.rfft(frames * np.hanning(size + 1)[:-1].astype("f4"), norm="forward")
    return np.sqrt(np.abs(spectra).astype(np.float32) ** 2 @ _BINS_TO_BANDS)


def read(path: Path) -> list[Clip]:
    """Return a file's clips, whose rows are band magnitudes with a peak of 1, at random pitches."""
    file_clips = []
    for name, sound in clips.read_segments(path):
        rng = np.random.default_rng(len(sound))
        rates_hz = REFERENCE_RATE_HZ * 2 ** np.append(0, rng.uniform(-1.2, 1, _TRANSPOSITIONS))
        transposed = (resample(sound, REFERENCE_RATE_HZ, round(rate_hz)) for rate_hz in rates_hz)
        magnitudes = np.vstack([_band_magnitudes(version) for version in transposed])
        magnitudes = magnitudes[clips.is_audible(magnitudes)]
        normalised = magnitudes / (magnitudes.max(axis=1, keepdims=True) + 1e-20)
        file_clips.append(Clip(name, normalised, np.zeros(0)))
    return file_clips


def _augmented_batch(magnitudes: Tensor, rng: torch.Generator) -> Tensor:
    """Draw a batch of frames, mix a second frame into a third of them, and equalise at random."""
    first, second = magnitudes[torch.randint(len(magnitudes), (2, _BATCH_SIZE), generator=rng)]
    second_gains = (3 * torch.rand(_BATCH_SIZE, 1, generator=rng) - 2).relu()
    mixed = torch.hypot(first, second * second_gains)
    knots_nepers = 0.5 * torch.randn(_BATCH_SIZE, 1, 24, generator=rng)
    mixed *= torch.nn.functional.interpolate(knots_nepers, ANNE_BANDS, mode="linear")[:, 0].exp()
    return mixed / (mixed.amax(1, keepdim=True) + 1e-20)


def train(
    training_clips: Sequence[Clip], config: TrainingConfig, report_progress: Callable[[float], None]
) -> SpectralModel:
    """Train the autoencoder on clips from `read`, and return a model of kind `anne`."""
    rng = torch.Generator().manual_seed(config.seed)
    magnitudes = torch.tensor(clips.stack_examples(training_clips))
    encoder = make_mlp(list(ANNE_WIDTHS), rng)
    decoder = make_mlp(list(ANNE_WIDTHS[::-1]), rng)

    def batch_loss(_: float) -> Tensor:
        """Return the spectral convergence of a new batch, in magnitudes and in their roots."""
        targets = _augmented_batch(magnitudes, rng)
        roots = decoder(4 * encoder(targets.sqrt()).sigmoid() - 2)
        root_loss = loop.spectral_convergence(roots, targets.sqrt())
        magnitude_loss = loop.spectral_convergence(roots * roots.abs(), targets)
        return (magnitude_loss + _ROOT_LOSS_WEIGHT * root_loss).mean()

    autoencoder = loop.he_initialise(torch.nn.Sequential(encoder, decoder), rng)
    decoder[-1].weight.data.mul_(0.1)  # type: ignore[operator]
    loop.fit(autoencoder, batch_loss, config, 3e-3, rng, report_progress)
    # The decoder trains faster on latents that are centred by 4x - 2. Folding that map into its
    # first layer lets the saved decoder take latents from 0 to 1.
    (weights, bias), *later_layers = export_layers(decoder)
    decoder_layers = [layers.Layer(4 * weights, bias - 2 * weights.sum(axis=0)), *later_layers]
    tensors = network_tensors(encoder=export_layers(encoder), decoder=decoder_layers)
    return SpectralModel(ANNE, tensors)


def error(model: SpectralModel, held_out: Sequence[Clip]) -> str:
    """Return a phrase that gives the mean spectral convergence of the clips' reconstructions."""
    targets = clips.stack_examples(held_out)
    decoded = layers.run_layers(model.layers("decoder"), anne.encode(model, targets)) ** 2
    mean = loop.spectral_convergence(torch.tensor(decoded), torch.tensor(targets)).mean()
    return f"spectral convergence {mean:.3f}"
