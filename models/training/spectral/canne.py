"""Training of the CANNe synthesizer, and of the axes along which a player moves its latents."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ....base.jit import Floats
from ...analysis.timing import RATE_HZ
from ...container import Tensors
from ...instrument.limits import MIDI_PITCHES
from ...instrument.model import interpolate_rows
from ...spectral import canne, frames
from ...spectral.model import (
    CANNE,
    CANNE_LATENTS,
    CANNE_SAMPLES,
    CANNE_WIDTHS,
    SpectralModel,
    network_tensors,
)
from .. import loop
from ..config import TrainingConfig
from ..mlp import export_layers, make_mlp
from . import clips
from .clips import Clip

_BATCH_SIZE = 128
_HOP_S = 0.04
_MAGNITUDE_FLOOR = 1e-4
_LOG_LOSS_WEIGHT = 0.15  # Spectral convergence alone ignores all but the strongest partials.
# Noise of this standard deviation is added to the latents in training, so that the points between
# the recordings also decode to good spectra.
_LATENT_NOISE = 0.05
_CENTRE_SMOOTHING_SEMITONES = 9.0  # the standard deviation of a Gaussian over pitch

Loss = Callable[[Tensor, Tensor], Tensor]  # of decoded levels in nepers, and target magnitudes


def read(path: Path) -> list[Clip]:
    """Return a file's clips, whose rows are pitch-synchronous spectra with a peak of 1."""
    file_clips = []
    for name, sound in clips.read_segments(path):
        times_s = np.arange(0, len(sound) / RATE_HZ, _HOP_S) + _HOP_S / 2
        magnitudes, pitches = frames.spectra_at(frames.track_pitch(sound, RATE_HZ), times_s)
        audible = clips.is_audible(magnitudes)
        file_clips.append(Clip(name, canne.normalise(magnitudes[audible]), pitches[audible]))
    return file_clips


def default_loss(nepers: Tensor, targets: Tensor) -> Tensor:
    """Return the mean spectral convergence, plus a little of the mean absolute error in nepers."""
    floored_nepers = torch.logaddexp(nepers, torch.tensor(_MAGNITUDE_FLOOR).log())
    log_errors = (floored_nepers - (targets + _MAGNITUDE_FLOOR).log()).abs()
    convergence = loop.spectral_convergence(nepers.exp(), targets).mean()
    return convergence + _LOG_LOSS_WEIGHT * log_errors.mean()


def fit(
    inputs: Floats,
    targets: Floats,
    loss: Loss,
    config: TrainingConfig,
    report_progress: Callable[[float], None],
) -> SpectralModel:
    """Train the autoencoder to map rows of inputs to target spectra.

    The returned model holds only the encoder and the decoder, without the tensors for playing.
    """
    rng = torch.Generator().manual_seed(config.seed)
    input_tensor, target_tensor = torch.tensor(inputs), torch.tensor(targets)
    encoder = make_mlp([inputs.shape[1], *CANNE_WIDTHS[1:]], rng)
    decoder = make_mlp(list(CANNE_WIDTHS[::-1]), rng)
    autoencoder = loop.he_initialise(torch.nn.Sequential(encoder, decoder), rng)
    decoder[-1].weight.data.mul_(0.1)  # type: ignore[operator]
    decoder[-1].bias.data = (target_tensor + _MAGNITUDE_FLOOR).log().mean(0)

    def batch_loss(_: float) -> Tensor:
        """Return the loss of a new batch, with a small penalty on the size of the latents."""
        batch = torch.randint(len(inputs), (_BATCH_SIZE,), generator=rng)
        latents = encoder(input_tensor[batch])
        nepers = decoder(latents + _LATENT_NOISE * torch.randn(latents.shape, generator=rng))
        return loss(nepers.clamp(max=3), target_tensor[batch]) + 0.005 * latents.square().mean()

    loop.fit(autoencoder, batch_loss, config, 2e-3, rng, report_progress)
    tensors = network_tensors(encoder=export_layers(encoder), decoder=export_layers(decoder))
    return SpectralModel(CANNE, tensors)


def train(
    training_clips: Sequence[Clip], config: TrainingConfig, report_progress: Callable[[float], None]
) -> SpectralModel:
    """Train on clips from `read`, and return a playable model of kind `canne`."""
    spectra = clips.stack_examples(training_clips)
    model = fit(canne.encoder_inputs(spectra), spectra, default_loss, config, report_progress)
    return SpectralModel(CANNE, model.tensors | _fit_latent_axes(model, training_clips))


def _fit_latent_axes(model: SpectralModel, training_clips: Sequence[Clip]) -> Tensors:
    """Return the tensors for playing: the centres, the axes, the walk's sizes and sample points.

    The centres are the mean latents around each pitch. The axes whiten the latents' offsets from
    the centres. The walk's size on each axis is the median absolute deviation within the clips.
    """
    latents = canne.encode(model, clips.stack_examples(training_clips))
    pitches = np.concatenate([clip.pitches for clip in training_clips]).clip(0, 127)
    keys = np.arange(MIDI_PITCHES).clip(pitches.min(), pitches.max())
    weights = np.exp(-0.5 * ((keys[:, None] - pitches) / _CENTRE_SMOOTHING_SEMITONES) ** 2) + 1e-12
    centres = weights @ latents / weights.sum(axis=1, keepdims=True)
    offsets = latents - interpolate_rows(centres, pitches)
    variances, directions = np.linalg.eigh(offsets.T @ offsets / len(offsets))
    axes = (directions * np.sqrt(variances.clip(1e-4))).T
    samples = np.arange(CANNE_SAMPLES) * len(latents) // CANNE_SAMPLES
    axes = _rotate_by_audibility(model, axes, latents[samples])
    positions = offsets @ np.linalg.inv(axes)
    clip_ends = np.cumsum([len(clip.rows) for clip in training_clips])
    deviations = [
        np.abs(clip_positions - np.median(clip_positions, axis=0))
        for clip_positions in np.split(positions, clip_ends[:-1])
    ]
    tensors = {
        "centres": centres,
        "axes": axes,
        "walk": np.median(np.concatenate(deviations), 0),
        "samples.positions": positions[samples],
        "samples.pitches": pitches[samples],
    }
    return {name: tensor.astype(np.float32) for name, tensor in tensors.items()}


def _rotate_by_audibility(model: SpectralModel, axes: Floats, latents: Floats) -> Floats:
    """Return the axes rotated so that the first changes the sound most, around these latents."""

    def loudness(points: Floats) -> Floats:
        """Return the decoded spectra as one vector, compressed roughly as the ear does."""
        return canne.normalise(canne.decode(model, points)).ravel() ** 0.3

    changes = np.array(
        [loudness(latents + axis / 2) - loudness(latents - axis / 2) for axis in axes]
    )
    return np.linalg.eigh(changes @ changes.T)[1].T[CANNE_LATENTS - 1 :: -1] @ axes


def convergences(model: SpectralModel, held_out: Sequence[Clip]) -> Floats:
    """Return the spectral convergence of the reconstruction of each frame of the clips."""
    targets = clips.stack_examples(held_out)
    decoded = canne.decode(model, canne.encode(model, targets))
    return loop.spectral_convergence(torch.tensor(decoded), torch.tensor(targets)).numpy()


def error(model: SpectralModel, held_out: Sequence[Clip]) -> str:
    """Return a phrase that gives the mean and the mean square of the spectral convergences."""
    errors = convergences(model, held_out)
    return f"spectral convergence {errors.mean():.3f}, squared {np.mean(errors**2):.3f}"
