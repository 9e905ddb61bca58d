"""Whether the accompanist plays the singer's pitch, also when it leaks into the microphone.

`--seen` measures on the singers that settings are chosen on.
"""

import sys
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
AFTER_S = 4


def pitch_class_share(clip: singing.Clip) -> float:
    engine = Engine("shadow")
    steps = offline.accompany(engine, Follower(engine, RATE_HZ), [clip.sound], 1024)
    played = np.concatenate([block for block, _ in steps])
    hz = librosa.yin(played.mean(axis=1), fmin=65, fmax=1_400, sr=RATE_HZ, hop_length=240)
    times_s = np.arange(len(hz)) * 240 / RATE_HZ
    return singing.scores(clip, times_s, hz, delay_s=0.03)["Raw Chroma Accuracy"]


def feedback(clips: list[singing.Clip], name: str, reverb_s: float) -> None:
    """The singer is cut off at the end of their last note, and only the leak goes on."""
    patch, settings = SETUPS[name]
    before, after, stops_s = [], [], []
    for clip in clips:
        end_s = clip.times_s[clip.hz > 0][-1]
        clip = clip._replace(times_s=clip.times_s[clip.times_s <= end_s])
        clip = clip._replace(hz=clip.hz[: len(clip.times_s)])
        singer = np.pad(clip.sound[: round(end_s * RATE_HZ)], (0, AFTER_S * RATE_HZ))
        dry, wet = loudspeaker_feedback.simulate_without_and_with_feedback(
            singer, patch, 10, reverb_s, **settings
        )
        before.append(singing.scores(clip, dry.times_s, dry.sung_hz))
        after.append(singing.scores(clip, wet.times_s, wet.sung_hz))
        # A trail is meant to go on, so there it is the tracker that must stop.
        going = wet.sung_hz > 0 if name == "trail" else wet.lines[:, :4].any(axis=1)
        stops_s.append(wet.times_s[going].max(initial=0) - end_s)
    print(
        f"{name}, reverberation {reverb_s} s: raw accuracy {singing.accuracy(before)[0]:.3f} to "
        f"{singing.accuracy(after)[0]:.3f}; stops after {np.median(stops_s):.2f} s, "
        f"at worst {max(stops_s):.2f} s; late in {sum(np.array(stops_s) > 0.5)} of {len(clips)}",
        flush=True,
    )


def answers(clips: list[singing.Clip], reverb_s: float) -> None:
    whole = 0
    for clip in clips:
        takes = loudspeaker_feedback.simulate_without_and_with_feedback(
            np.pad(clip.sound, (0, 15 * RATE_HZ)), "answer", 10, reverb_s
        )
        dry, wet = (np.count_nonzero(take.lines[:, 0]) for take in takes)
        whole += abs(wet / dry - 1) < 0.1
    print(f"answer, reverberation {reverb_s} s: as long as with no leak in {whole} of {len(clips)}")


def main() -> None:
    warnings.simplefilter("ignore")
    clips = singing.mir1k(unseen="--seen" not in sys.argv)
    for name, some in (("MIR-1K", clips), ("vocadito", singing.vocadito())):
        shares = [pitch_class_share(clip) for clip in some]
        print(f"{name}: pitch class on {np.mean(shares):.3f}, at worst {min(shares):.3f}")
    for reverb_s in (0.0, 0.6):
        for name in SETUPS:
            feedback(clips, name, reverb_s)
        answers(clips, reverb_s)


if __name__ == "__main__":
    main()
