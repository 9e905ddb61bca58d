"""The live tracker's accuracy, beside aubio's and that of a design with no network.

Needs `pip install aubio-ledfx`.
"""

import itertools
import warnings
from collections.abc import Callable

import numba
import numpy as np

from harness import singing
from harness.measures import RATE_HZ
from harness.peers import aubio_track
from vapar.models.tracking import tracker
from vapar.models.tracking.features import PITCH_ESTIMATES
from vapar.models.tracking.resampler import HOP_S
from vapar.models.tracking.training.examples import extract_features

Track = tuple[np.ndarray, np.ndarray]  # seconds and hertz
CONDITIONS = {
    "clean": lambda sound: sound,
    "pink noise at 10 dB": lambda sound: singing.add_pink_noise(sound, 10),
    "30 dB quieter, in 16 bits": lambda sound: np.rint(sound * 10**-1.5 * 2**15) / 2**15,
}


def vapar_track(sound: np.ndarray) -> Track:
    times_s, readings = tracker.track(sound, RATE_HZ)
    return times_s, tracker.pitches_to_hz(readings["pitch"])


@numba.njit
def _decode(merits: np.ndarray, pitches: np.ndarray, rests: np.ndarray, leap: float) -> np.ndarray:
    """Online Viterbi: each hop gives the end of the best path so far."""
    out, paths, resting = np.zeros(len(rests)), np.full(merits.shape[1], -9.0), 0.0
    for hop in range(1, len(rests)):
        entries = np.empty_like(paths)
        for k in range(len(paths)):
            costs = leap * np.minimum(np.abs(pitches[hop - 1] - pitches[hop, k]), 6)
            entries[k] = max((paths - costs).max(), resting - 2 * leap)
        resting = rests[hop] + max(resting, paths.max() - 2 * leap)
        paths = entries + merits[hop]
        out[hop] = pitches[hop, paths.argmax()] * (paths.max() > resting)
    return out


def viterbi_track(heard: tuple, threshold: float, gate_db: float, leap: float) -> Track:
    """The same candidates, scored by their correlation, with a gate under the loudest singing."""
    cues, scene, pitches = (each.astype(float) for each in heard)
    merits = 0.6 * cues[..., PITCH_ESTIMATES + 1] + 0.4 * cues[..., PITCH_ESTIMATES + 4]
    merits += 0.005 * (pitches - pitches[:, :1]) - 9 * (pitches < 35.4)
    rests = threshold + (20 * scene[:, 0] < gate_db)
    pitch = _decode(merits, pitches + cues[..., 1], rests, leap)
    return HOP_S * np.arange(1, len(pitch) + 1), tracker.pitches_to_hz(pitch)


def tuned_viterbi() -> Callable[[np.ndarray], Track]:
    """With the settings that do best on the seen singers, clean and in noise."""
    clips = singing.mir1k(unseen=False)
    sounds = [(c, f(c.sound)) for c in clips for f in list(CONDITIONS.values())[:2]]
    heard = [(clip, extract_features(sound, 0 * sound, RATE_HZ)) for clip, sound in sounds]

    def merit(settings: tuple) -> float:
        return singing.accuracy(
            singing.scores(c, *viterbi_track(h, *settings)) for c, h in heard
        ).sum()

    best = max(itertools.product((0.3, 0.4, 0.5), (-20, -30), (0.03, 0.1)), key=merit)
    print(f"Viterbi's threshold, gate and cost of a leap: {best}")
    return lambda sound: viterbi_track(extract_features(sound, 0 * sound, RATE_HZ), *best)


def main() -> None:
    warnings.simplefilter("ignore")
    designs = {"Vapar": vapar_track, "Viterbi": tuned_viterbi(), "aubio": aubio_track}
    groups = {
        "MIR-1K, unseen singers": singing.mir1k(unseen=True),
        "MIR-1K, seen singers": singing.mir1k(unseen=False),
        "vocadito": singing.vocadito(),
    }
    for (group, clips), (condition, change) in itertools.product(
        groups.items(), CONDITIONS.items()
    ):
        print(f"{group}, {condition}:")
        for name, track in designs.items():
            scores = [singing.scores(clip, *track(change(clip.sound))) for clip in clips]
            octaves = np.mean([s["Raw Chroma Accuracy"] - s["Raw Pitch Accuracy"] for s in scores])
            raw, overall = singing.accuracy(scores)
            print(f"  {name:8}{raw:.3f} / {overall:.3f}, wrong octave {octaves:.4f}", flush=True)


if __name__ == "__main__":
    main()
