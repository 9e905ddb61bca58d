"""Training of the morph's network, in any of Yoo and Lee's three forms.

`ae` is a plain autoencoder, `apc` adds an adversarial pitch classifier, and `aae` adds an
adversarial prior.
"""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ....base.audio import resample
from ....base.errors import VaparError
from ....voices.spectral import HARMONICS
from ...analysis.timing import FRAME_RATE_HZ, HOP, RATE_HZ
from ...nn.layers import LEAKY_RELU_SLOPE, Layer
from ...spectral import frames, morphing
from ...spectral.model import (
    CONV_CHANNELS,
    FEATURE_MAP_SHAPE,
    FEATURE_MAP_SIZE,
    MORPH,
    MORPH_LATENTS,
    PITCH_KNOTS,
    SpectralModel,
    network_tensors,
)
from .. import corpus, loop
from ..adversary import PitchAdversary
from ..config import TrainingConfig
from ..mlp import export_layers, make_mlp
from . import clips
from .clips import Clip

_BATCH_SIZE = 32
_ADVERSARIAL_WEIGHTS = {"apc": 0.02, "aae": 0.01}
_HARMONIC_NUMBERS = torch.arange(1, HARMONICS + 1)
# The loss favours what is most audible: low harmonics over high, and harmonics over their gaps.
_HARMONIC_WEIGHTS = _HARMONIC_NUMBERS**-0.6 / (_HARMONIC_NUMBERS**-0.6).mean()
_LOSS_WEIGHTS = _HARMONIC_WEIGHTS[:, None] * torch.tensor([[[1.5]], [[0.5]]])


def read(path: Path) -> list[Clip]:
    """Return a clip for each note of a file, whose one row is the note's harmonic spectrogram."""
    recording = corpus.analyse_file(path)
    if not recording.notes:
        raise VaparError(recording.skip_reason)
    sound, file_clips = resample(*corpus.read(path), RATE_HZ), []
    for note in recording.notes:
        f0_hz = np.where(note.on_pitch, note.frames.f0_hz, 440 * 2 ** ((note.pitch - 69) / 12))
        note_sound = sound[note.start * HOP :][: len(f0_hz) * HOP]
        tracked = frames.TrackedSound(note_sound[note.onset * HOP :], f0_hz[note.onset :])
        held_s = (note.sustain.stop - note.onset) / FRAME_RATE_HZ
        spectrogram = frames.harmonic_spectrogram(tracked, held_s)
        file_clips.append(Clip(note.name, spectrogram[None], np.array([note.pitch])))
    return file_clips


def _augmented_batch(
    spectrograms: Tensor, pitches: Tensor, rng: torch.Generator
) -> tuple[Tensor, Tensor]:
    """Return a batch of spectrograms and their pitches, mixed, equalised and transposed at random.

    Without this, the network would memorise its few hundred notes.
    """

    def noise(*shape: int) -> Tensor:
        """Return normal noise (batch, *shape), with a random scale from 0 to 1 for each example."""
        scales = torch.rand(_BATCH_SIZE, *[1] * len(shape), generator=rng)
        return scales * torch.randn(_BATCH_SIZE, *shape, generator=rng)

    first, second = torch.randint(len(pitches), (2, _BATCH_SIZE), generator=rng)
    mix = (1.5 * torch.rand(_BATCH_SIZE, generator=rng) - 1).relu()
    batch = torch.lerp(spectrograms[first], spectrograms[second], mix[:, None, None, None])
    change = 0.06 * functional.interpolate(noise(1, 6, 4), batch.shape[2:], mode="bilinear")
    change += 0.07 * noise(1, HARMONICS, 1) * (_HARMONIC_NUMBERS <= 24)[:, None]
    change = change + 0.04 * noise(2, 1, 1)
    batch = (batch + change * (10 * batch).clamp(max=1)).clamp(0, 1)
    return batch, torch.lerp(pitches[first], pitches[second], mix) + 3 * noise()


class _PriorDiscriminator:
    """The adversary of the `aae` form, which tells latents from draws of a normal distribution."""

    def __init__(self, rng: torch.Generator) -> None:
        self._rng, self._network = rng, make_mlp([MORPH_LATENTS, 196, 196, 1], rng)
        self._optimiser = torch.optim.Adam(self._network.parameters(), 1e-3, fused=True)
        self.checkpointed = self._network, self._optimiser

    def train_step(self, latents: Tensor, _pitches: Tensor) -> Tensor:
        """Train the discriminator for one step, and return the encoder's loss against it."""
        prior_logits = self._network(torch.randn(latents.shape, generator=self._rng))
        self._optimiser.zero_grad()
        latent_logits = self._network(latents.detach())
        (functional.softplus(latent_logits) + functional.softplus(-prior_logits)).mean().backward()
        self._optimiser.step()
        return functional.softplus(-self._network(latents)).mean()


def train(
    training_clips: Sequence[Clip], config: TrainingConfig, report_progress: Callable[[float], None]
) -> SpectralModel:
    """Train the form that `config` names on clips from `read`, and return a `morph` model."""
    rng = torch.Generator().manual_seed(config.seed)
    spectrograms = torch.tensor(clips.stack_examples(training_clips))
    pitches = torch.tensor([clip.pitches[0] for clip in training_clips]).float()
    channel_pairs = list(itertools.pairwise(CONV_CHANNELS))
    down = [nn.Conv2d(narrow, wide, 4, 2, 1) for narrow, wide in channel_pairs]
    up = [nn.ConvTranspose2d(wide, narrow, 4, 2, 1) for narrow, wide in channel_pairs]
    encoder = make_mlp([FEATURE_MAP_SIZE, MORPH_LATENTS], rng)
    decoder = make_mlp([MORPH_LATENTS + PITCH_KNOTS, FEATURE_MAP_SIZE], rng)
    autoencoder = loop.he_initialise(nn.ModuleList([*down, *up, encoder, decoder]), rng)
    up[0].weight.data.mul_(0.1)
    keys = torch.arange(float(pitches.min()) - 6, float(pitches.max()) + 6)
    adversary = (
        _PriorDiscriminator(rng)
        if config.form == "aae"
        else PitchAdversary(MORPH_LATENTS, keys[keys < 128], rng)
    )

    def batch_loss(progress: float) -> Tensor:
        """Return a new batch's loss. The adversarial term fades in over half of the training."""
        targets, batch_pitches = _augmented_batch(spectrograms, pitches, rng)
        maps = 4 * targets - 1
        for convolution in down:
            maps = functional.leaky_relu(convolution(maps), LEAKY_RELU_SLOPE)
        latents = encoder(maps.flatten(1))
        pitch_inputs = torch.tensor(morphing.encode_pitch(batch_pitches.numpy()))
        maps = decoder(torch.cat([latents, pitch_inputs], 1)).reshape(-1, *FEATURE_MAP_SHAPE)
        for transposed in up[::-1]:
            maps = transposed(functional.leaky_relu(maps, LEAKY_RELU_SLOPE))
        loss = (_LOSS_WEIGHTS * (maps - 4 * targets + 1).abs()).mean()
        if weight := _ADVERSARIAL_WEIGHTS.get(config.form):
            labels = batch_pitches.clamp(float(keys[0]), min(float(keys[-1]), 127))
            loss = loss + weight * min(2 * progress, 1) * adversary.train_step(latents, labels)
        return loss

    loop.fit(autoencoder, batch_loss, config, 2e-3, rng, report_progress, adversary.checkpointed)
    tensors = network_tensors(
        encoder=export_layers(encoder),
        decoder=export_layers(decoder),
        down=_export_convolutions(down),
        up=_export_convolutions(up),
    )
    return SpectralModel(MORPH, tensors)


def _export_convolutions(convolutions: Sequence[nn.Module]) -> list[Layer]:
    """Return the weights and the bias of each convolution as NumPy arrays."""
    return [
        Layer(*(parameter.detach().numpy() for parameter in convolution.parameters()))
        for convolution in convolutions
    ]


def error(model: SpectralModel, held_out: Sequence[Clip]) -> str:
    """Return a phrase that gives the mean absolute error, in dB, of the first 16 harmonics."""
    targets = clips.stack_examples(held_out)
    pitches = np.array([clip.pitches[0] for clip in held_out])
    decoded = morphing.decode(model, morphing.encode(model, targets), pitches)
    error_db = -frames.FLOOR_DB * np.abs(decoded - targets)[:, 0, :16].mean()
    return f"first 16 harmonics {error_db:.2f} dB"
