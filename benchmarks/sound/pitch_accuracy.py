"""Compare the analysis's pitch accuracy with librosa's pYIN, on the first 3 s of every 4th note.

A frame is right if it is within 50 cents of the note's entry in `notes.csv`. Frames count if they
are within 20 dB of the note's loudest.
"""

import librosa
import numpy as np

from harness import data, measures
from vapar.models.analysis.frames import analyse
from vapar.models.analysis.timing import HOP, RATE_HZ


def accuracies(sound: np.ndarray, pitch: float) -> list[float]:
    """Return the fraction of right frames for Vapar and for pYIN."""
    frames = analyse(sound, RATE_HZ)
    vapar_hz = np.where(frames.voiced, frames.f0_hz, np.nan)[::2]
    pyin_hz = librosa.pyin(
        sound, fmin=40, fmax=4400, sr=RATE_HZ, frame_length=4096, hop_length=2 * HOP
    )[0]
    loud = (frames.loudness_db > frames.loudness_db.max() - 20)[::2][: len(pyin_hz)]
    return [
        float(np.mean(np.abs(librosa.hz_to_midi(hz[: len(loud)][loud]) - pitch) < 0.5))
        for hz in (vapar_hz, pyin_hz)
    ]


def main() -> None:
    """Print the accuracies for each instrument, and their means."""
    means = []
    for table in sorted(data.folder().glob("notes/*/notes.csv")):
        notes = data.notes(table.parent.name)[::4]
        means.append(
            np.mean([accuracies(measures.load(path, 3), pitch) for path, pitch in notes], axis=0)
        )
        print(f"{table.parent.name}: Vapar {means[-1][0]:.3f}, pYIN {means[-1][1]:.3f}", flush=True)
    print("mean: Vapar {:.3f}, pYIN {:.3f}".format(*np.mean(means, axis=0)))


if __name__ == "__main__":
    main()
