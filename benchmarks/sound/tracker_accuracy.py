"""Compare the live pitch tracker's accuracy with aubio's, and with Viterbi decoding.

It needs `pip install aubio-ledfx`.
"""

import itertools
import warnings
from collections.abc import Callable

import numba
import numpy as np

from harness import singing
from harness.aubio_tracker import aubio_track
from harness.measures import RATE_HZ
from vapar.models.tracking import tracker
from vapar.models.tracking.features import PITCH_ESTIMATES
from vapar.models.tracking.resampler import HOP_S
from vapar.models.tracking.training.examples import extract_features

Track = tuple[np.ndarray, np.ndarray]  # times in seconds, and pitches in hertz
CONDITIONS = {
    "clean": lambda sound: sound,
    "pink noise at 10 dB": lambda sound: singing.add_pink_noise(sound, 10),
    "30 dB quieter, in 16 bits": lambda sound: np.rint(sound * 10**-1.5 * 2**15) / 2**15,
}


def vapar_track(sound: np.ndarray) -> Track:
    """Return the pitch track of Vapar's live tracker."""
    times_s, readings = tracker.track(sound, RATE_HZ)
    return times_s, tracker.pitches_to_hz(readings["pitch"])


@numba.njit
def _online_viterbi(
    pitch_scores: np.ndarray, pitches: np.ndarray, unvoiced_scores: np.ndarray, leap_cost: float
) -> np.ndarray:
    """Return, for each hop, the pitch at the end of the best path so far, or 0 if it is unvoiced.

    `pitch_scores` and `pitches` have the shape (hops, candidates). `leap_cost` is per semitone.
    """
    out = np.zeros(len(unvoiced_scores))
    paths, unvoiced_path = np.full(pitch_scores.shape[1], -9.0), 0.0
    for hop in range(1, len(unvoiced_scores)):
        best_entries = np.empty_like(paths)
        for k in range(len(paths)):
            costs = leap_cost * np.minimum(np.abs(pitches[hop - 1] - pitches[hop, k]), 6)
            best_entries[k] = max((paths - costs).max(), unvoiced_path - 2 * leap_cost)
        unvoiced_path = unvoiced_scores[hop] + max(unvoiced_path, paths.max() - 2 * leap_cost)
        paths = best_entries + pitch_scores[hop]
        out[hop] = pitches[hop, paths.argmax()] * (paths.max() > unvoiced_path)
    return out


def viterbi_track(features: tuple, threshold: float, gate_db: float, leap_cost: float) -> Track:
    """Return a pitch track from Vapar's own candidates, with no network.

    Candidates are scored by their correlation. A hop is unvoiced if its level against the loudest
    singing is under `gate_db`.
    """
    candidate_features, scene_features, pitches = (array.astype(float) for array in features)
    pitch_scores = (
        0.6 * candidate_features[..., PITCH_ESTIMATES + 1]
        + 0.4 * candidate_features[..., PITCH_ESTIMATES + 4]
    )
    is_out_of_range = (pitches < 35.4) | (pitches > 89.6)  # The singers lie within 65 to 1,400 Hz.
    pitch_scores += 0.005 * (pitches - pitches[:, :1]) - 9 * is_out_of_range
    unvoiced_scores = threshold + (20 * scene_features[:, 0] < gate_db)
    pitch = _online_viterbi(
        pitch_scores, pitches + candidate_features[..., 1], unvoiced_scores, leap_cost
    )
    return HOP_S * np.arange(1, len(pitch) + 1), tracker.pitches_to_hz(pitch)


def tuned_viterbi() -> Callable[[np.ndarray], Track]:
    """Return the Viterbi tracker whose settings do best on the seen singers, clean and in noise."""
    clips = singing.mir1k(unseen=False)
    sounds = [
        (clip, degrade(clip.sound)) for clip in clips for degrade in list(CONDITIONS.values())[:2]
    ]
    analysed = [(clip, extract_features(sound, 0 * sound, RATE_HZ)) for clip, sound in sounds]

    def total_accuracy(settings: tuple) -> float:
        """Return the sum of the raw pitch accuracy and the overall accuracy."""
        return singing.accuracy(
            singing.scores(clip, *viterbi_track(features, *settings)) for clip, features in analysed
        ).sum()

    best = max(itertools.product((0.3, 0.4, 0.5), (-20, -30), (0.03, 0.1)), key=total_accuracy)
    print(f"Viterbi's threshold, gate and cost of a leap: {best}")
    return lambda sound: viterbi_track(extract_features(sound, 0 * sound, RATE_HZ), *best)


def main() -> None:
    """Print each tracker's accuracy for each group of clips and each condition."""
    warnings.simplefilter("ignore")
    trackers = {"Vapar": vapar_track, "Viterbi": tuned_viterbi(), "aubio": aubio_track}
    groups = {
        "MIR-1K, unseen singers": singing.mir1k(unseen=True),
        "MIR-1K, seen singers": singing.mir1k(unseen=False),
        "vocadito": singing.vocadito(),
    }
    for (group, clips), (condition, degrade) in itertools.product(
        groups.items(), CONDITIONS.items()
    ):
        print(f"{group}, {condition}:")
        for name, track in trackers.items():
            scores = [singing.scores(clip, *track(degrade(clip.sound))) for clip in clips]
            octaves = np.mean([s["Raw Chroma Accuracy"] - s["Raw Pitch Accuracy"] for s in scores])
            raw, overall = singing.accuracy(scores)
            print(f"  {name:8}{raw:.3f} / {overall:.3f}, wrong octave {octaves:.4f}", flush=True)


if __name__ == "__main__":
    main()
