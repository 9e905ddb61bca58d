"""Measure whether the accompanist plays the singer's pitch, also under loudspeaker feedback."""

import argparse
import warnings

import librosa
import numpy as np

from harness import loudspeaker_feedback, singing
from harness.measures import RATE_HZ
from vapar.control.follower import offline
from vapar.control.follower.follower import Follower
from vapar.engine import Engine

SETUPS = {
    "shadow": ("shadow", {}),
    "harmony with drone": ("harmony", {"drone": "fifth", "tonic": "D3"}),
    "trail": ("trail", {}),
}
TAIL_S = 4  # the silence that is appended to the singing


def pitch_class_accuracy(clip: singing.Clip) -> float:
    """Return the fraction of sung frames in which the shadow plays the singer's pitch class."""
    engine = Engine("shadow")
    steps = offline.accompany(engine, Follower(engine, RATE_HZ), [clip.sound], 1024)
    played = np.concatenate([block for block, _ in steps])
    hz = librosa.yin(played.mean(axis=1), fmin=65, fmax=1_400, sr=RATE_HZ, hop_length=240)
    times_s = np.arange(len(hz)) * 240 / RATE_HZ
    return singing.scores(clip, times_s, hz, delay_s=0.03)["Raw Chroma Accuracy"]


def report_feedback(clips: list[singing.Clip], name: str, reverb_s: float) -> None:
    """Print how feedback changes the tracker's accuracy, and how soon the accompanist stops.

    The singer is cut off at the end of their last note, so that only the feedback goes on.
    """
    patch, settings = SETUPS[name]
    dry_scores, wet_scores, stops_s = [], [], []
    for clip in clips:
        end_s = clip.times_s[clip.hz > 0][-1]
        clip = clip._replace(times_s=clip.times_s[clip.times_s <= end_s])
        clip = clip._replace(hz=clip.hz[: len(clip.times_s)])
        singer = np.pad(clip.sound[: round(end_s * RATE_HZ)], (0, TAIL_S * RATE_HZ))
        dry, wet = loudspeaker_feedback.simulate_without_and_with_feedback(
            singer, patch, 10, reverb_s, **settings
        )
        dry_scores.append(singing.scores(clip, dry.times_s, dry.sung_hz))
        wet_scores.append(singing.scores(clip, wet.times_s, wet.sung_hz))
        # A trail is meant to outlast the singer, so there only the tracker must stop.
        is_active = wet.sung_hz > 0 if name == "trail" else wet.line_pitches[:, :4].any(axis=1)
        stops_s.append(wet.times_s[is_active].max(initial=0) - end_s)
    print(
        f"{name}, reverberation {reverb_s} s: "
        f"raw accuracy {singing.accuracy(dry_scores)[0]:.3f} to "
        f"{singing.accuracy(wet_scores)[0]:.3f}; stops after {np.median(stops_s):.2f} s, "
        f"at worst {max(stops_s):.2f} s; late in {sum(np.array(stops_s) > 0.5)} of {len(clips)}",
        flush=True,
    )


def report_answers(clips: list[singing.Clip], reverb_s: float) -> None:
    """Print in how many clips the answer lasts as long with feedback as without, within 10%."""
    complete = 0
    for clip in clips:
        recordings = loudspeaker_feedback.simulate_without_and_with_feedback(
            np.pad(clip.sound, (0, 15 * RATE_HZ)), "answer", 10, reverb_s
        )
        dry, wet = (np.count_nonzero(recording.line_pitches[:, 0]) for recording in recordings)
        complete += bool(abs(wet / dry - 1) < 0.1)
    print(f"answer, reverberation {reverb_s} s: full length in {complete} of {len(clips)}")


def main() -> None:
    """Measure the shadow without feedback, and then each setup with feedback."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seen", action="store_true", help="use the singers that settings were chosen on"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    clips = singing.mir1k(unseen=not options.seen)
    for name, group in (("MIR-1K", clips), ("vocadito", singing.vocadito())):
        accuracies = [pitch_class_accuracy(clip) for clip in group]
        print(f"{name}: pitch class on {np.mean(accuracies):.3f}, at worst {min(accuracies):.3f}")
    for reverb_s in (0.0, 0.6):
        for name in SETUPS:
            report_feedback(clips, name, reverb_s)
        report_answers(clips, reverb_s)


if __name__ == "__main__":
    main()
