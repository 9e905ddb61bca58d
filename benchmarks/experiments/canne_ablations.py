"""Repeat Colonel's comparison of CANNe's losses, and of the features appended to its input."""

from collections.abc import Callable

import librosa
import numpy as np
import torch
from torch.nn import functional

from harness import data
from vapar.models.nn import layers
from vapar.models.spectral.canne import decode
from vapar.models.training import loop, split
from vapar.models.training.config import TrainingConfig
from vapar.models.training.spectral import canne, clips

STEPS = 1_500
LOSSES = {
    "convergence": lambda nepers, target: loop.spectral_convergence(nepers.exp(), target).mean(),
    # These two are scaled to the size of the convergence, because the latents' penalty is fixed.
    "MSE": lambda nepers, target: 1_000 * functional.mse_loss(nepers.exp(), target),
    "MAE": lambda nepers, target: 100 * functional.l1_loss(nepers.exp(), target),
    "ours": canne.default_loss,
}


def mfccs(roots: np.ndarray) -> np.ndarray:
    """Return MFCCs 5 to 49 of each frame, scaled to a peak of 1. `roots` is (frames, bins)."""
    bands = librosa.feature.melspectrogram(S=roots.T**4, sr=48_000, n_mels=100)
    coefficients = librosa.feature.mfcc(S=librosa.power_to_db(bands), n_mfcc=50)[5:].T
    return coefficients / (np.abs(coefficients).max(axis=1, keepdims=True) + 1e-9)


# Each function maps the square roots of the magnitudes to extra inputs for the encoder.
APPENDED: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "first difference": np.diff,
    "nothing": lambda roots: roots[:, :0],
    "second difference": lambda roots: np.diff(roots, 2),
    "both differences": lambda roots: np.hstack([np.diff(roots), np.diff(roots, 2)]),
    "MFCCs": mfccs,
}


def main() -> None:
    """Train a model for each loss and each appended feature, and print its error on test notes."""
    paths = [path for name in ("cello", "flute", "voice") for path, _ in data.notes(name)]
    # A file that cannot be used gives a string, which holds the reason.
    notes = [note for note in clips.read_all(paths, canne.read) if not isinstance(note, str)]
    train_frames, test_frames = map(clips.stack_examples, split.train_test_split(notes, 0.15))
    variants = [(loss, "first difference") for loss in LOSSES]
    for loss, appended in variants + [("convergence", name) for name in list(APPENDED)[1:]]:
        train_inputs, test_inputs = (
            np.hstack([x**0.5, APPENDED[appended](x**0.5)]) for x in (train_frames, test_frames)
        )
        model = canne.fit(
            train_inputs, train_frames, LOSSES[loss], TrainingConfig(steps=STEPS), lambda _: None
        )
        decoded = decode(model, layers.run_layers(model.layers("encoder"), test_inputs))
        convergences = loop.spectral_convergence(torch.tensor(decoded), torch.tensor(test_frames))
        error_db = 20 * np.abs(np.log10((decoded + 1e-4) / (test_frames + 1e-4))).mean()
        print(
            f"{loss}, {appended}: {convergences.mean():.3f}, "
            f"squared {convergences.square().mean():.3f}; "
            f"all bins {error_db:.1f} dB"
        )


if __name__ == "__main__":
    main()
