"""Colonel's comparison of CANNe's losses and of what is appended to its input."""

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
    "convergence": lambda nepers, wanted: loop.spectral_convergence(nepers.exp(), wanted).mean(),
    # Scaled to the size of the convergence, since the latents' own penalty is fixed.
    "MSE": lambda nepers, wanted: 1_000 * functional.mse_loss(nepers.exp(), wanted),
    "MAE": lambda nepers, wanted: 100 * functional.l1_loss(nepers.exp(), wanted),
    "ours": canne.default_loss,
}


def cepstra(roots: np.ndarray) -> np.ndarray:
    bands = librosa.feature.melspectrogram(S=roots.T**4, sr=48_000, n_mels=100)
    kept = librosa.feature.mfcc(S=librosa.power_to_db(bands), n_mfcc=50)[5:].T
    return kept / (np.abs(kept).max(axis=1, keepdims=True) + 1e-9)


APPENDED = {
    "first difference": np.diff,
    "nothing": lambda roots: roots[:, :0],
    "second difference": lambda roots: np.diff(roots, 2),
    "both differences": lambda roots: np.hstack([np.diff(roots), np.diff(roots, 2)]),
    "MFCCs": cepstra,
}


def main() -> None:
    paths = [path for name in ("cello", "flute", "voice") for path, _ in data.notes(name)]
    kept, unseen = map(
        clips.stack_examples,
        split.train_test_split(list(clips.read_all(paths, canne.read)), 0.15),
    )
    choices = [(loss, "first difference") for loss in LOSSES]
    for loss, appended in choices + [("convergence", name) for name in list(APPENDED)[1:]]:
        given, test = (np.hstack([x**0.5, APPENDED[appended](x**0.5)]) for x in (kept, unseen))
        model = canne.fit(given, kept, LOSSES[loss], TrainingConfig(steps=STEPS), lambda _: None)
        made = decode(model, layers.run_layers(model.layers("encoder"), test))
        each = loop.spectral_convergence(torch.tensor(made), torch.tensor(unseen))
        weak_db = 20 * np.abs(np.log10((made + 1e-4) / (unseen + 1e-4))).mean()
        print(f"{loss}, {appended}: {each.mean():.3f}, squared {each.square().mean():.3f}", end="")
        print(f"; all bins {weak_db:.1f} dB")


if __name__ == "__main__":
    main()
