"""Measure the live pitch tracker beside drones, drums and other instruments, and in rooms."""

import argparse
import warnings

import numpy as np

from harness import singing
from harness.accompanist import stage
from harness.measures import RATE_HZ
from vapar.models.tracking import tracker


def track(sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the times in seconds and the pitches in hertz that `vapar pitch` would write."""
    times_s, readings = tracker.track(sound, RATE_HZ)
    return times_s, tracker.pitches_to_hz(readings["pitch"])


def best_delay_ms(clips: list[singing.Clip]) -> int:
    """Return the delay at which the tracks of the lone singers lie nearest to their labels."""
    tracks = [track(clip.sound) for clip in clips]

    def error(delay_ms: int) -> float:
        """Return the mean error in semitones, over the frames that are within one semitone."""
        errors = []
        for clip, (times_s, hz) in zip(clips, tracks, strict=True):
            tracked = np.interp(clip.times_s + delay_ms / 1_000, times_s, hz)
            is_voiced = (tracked > 0) & (clip.hz > 0)
            errors.extend(np.abs(12 * np.log2(tracked[is_voiced] / clip.hz[is_voiced])))
        return np.mean([each for each in errors if each < 1])

    return min(range(40), key=error)


def main() -> None:
    """Print the mean accuracy beside each kind of background, and the tracker's delay."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seen",
        action="store_true",
        help="use the singers and sounds that settings were chosen on",
    )
    parser.add_argument(
        "--below-db", type=float, default=10, help="how far the background is under the singer"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.seen:
        clips, kinds = singing.mir1k(unseen=False), stage.tuning_backgrounds()
    else:
        clips, kinds = singing.mir1k(unseen=True) + singing.vocadito(), stage.scoring_backgrounds()
    print(f"{'':30}raw / overall  worst clip's overall  pitched before the singer")
    for kind, backgrounds in kinds.items():
        scores = np.array(
            [
                stage.scores(clip, *track(stage.mix(clip, background, options.below_db)[1]))
                for clip in clips
                for background in backgrounds
            ]
        )
        raw, overall, lead = scores.mean(axis=0)
        print(
            f"{kind:30}{raw:.3f} / {overall:.3f}  {scores[:, 1].min():<22.3f}{lead:.3f}", flush=True
        )
    print(f"The tracks fit the labels best at a delay of {best_delay_ms(clips)} ms.")


if __name__ == "__main__":
    main()
