"""The analysis's pitch beside librosa's pYIN, on the first 3 s of every 4th note.

A frame is right if it is within 50 cents of the note's entry in `notes.csv`. Frames count if they
are within 20 dB of the note's loudest.
"""

import librosa
import numpy as np

from harness import data, measures
from vapar.models.analysis.frames import analyse
from vapar.models.analysis.timing import HOP, RATE_HZ


def shares_right(sound: np.ndarray, pitch: float) -> list[float]:
    frames = analyse(sound, RATE_HZ)
    ours = np.where(frames.voiced, frames.f0_hz, np.nan)[::2]
    theirs = librosa.pyin(
        sound, fmin=40, fmax=4400, sr=RATE_HZ, frame_length=4096, hop_length=2 * HOP
    )[0]
    loud = (frames.loudness_db > frames.loudness_db.max() - 20)[::2][: len(theirs)]
    return [
        float(np.mean(np.abs(librosa.hz_to_midi(hz[: len(loud)][loud]) - pitch) < 0.5))
        for hz in (ours, theirs)
    ]


def main() -> None:
    means = []
    for table in sorted(data.folder().glob("notes/*/notes.csv")):
        notes = data.notes(table.parent.name)[::4]
        means.append(
            np.mean([shares_right(measures.load(path, 3), p) for path, p in notes], axis=0)
        )
        print(f"{table.parent.name}: Vapar {means[-1][0]:.3f}, pYIN {means[-1][1]:.3f}", flush=True)
    print("mean: Vapar {:.3f}, pYIN {:.3f}".format(*np.mean(means, axis=0)))


if __name__ == "__main__":
    main()
