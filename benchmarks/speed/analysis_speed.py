"""Compare the speed of analysis on one core with sms-tools' harmonic plus stochastic analysis.

sms-tools needs NumPy 1, so it runs in an environment of its own: name that one's Python.
"""

import argparse
import os
import subprocess
import sys
import time

import numpy as np
import soundfile

from harness import data, sms_tools

ROUNDS = 5


def analyse_with_vapar(sound: np.ndarray, rate_hz: int, hz: float) -> None:
    """Analyse a note. Vapar finds the pitch itself, and ignores `hz`."""
    from vapar.models.analysis.frames import analyse

    analyse(sound, rate_hz)


def analyse_with_sms_tools(sound: np.ndarray, rate_hz: int, hz: float) -> None:
    """Analyse a note, given its pitch within two semitones, with Vapar's hop and top partial."""
    sms_tools.analyse(sound, rate_hz, hz, hz, 6, 256)


def times_real_time(analyser: str, instrument: str) -> float:
    """Return the seconds of sound analysed in a CPU-second, on the first 5 s of every 8th note."""
    analyse_note = analyse_with_vapar if analyser == "vapar" else analyse_with_sms_tools
    notes = []
    for path, pitch in data.notes(instrument)[::8]:
        sound, rate_hz = soundfile.read(path)
        # This also runs in sms-tools' Python, which cannot import Vapar's `midi_to_hz`.
        notes.append((sound[: 5 * rate_hz], rate_hz, 440 * 2 ** ((pitch - 69) / 12)))
    analyse_note(*notes[0])  # The first call imports and compiles.
    rounds_s = []
    for _ in range(ROUNDS):
        start_s = time.process_time()
        for note in notes:
            analyse_note(*note)
        rounds_s.append(time.process_time() - start_s)
    return sum(len(sound) / rate for sound, rate, _ in notes) / float(np.median(rounds_s))


def main() -> None:
    """Time each analyser in a child process of its own Python, and print the speeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer_python", help="a Python that has sms-tools and soundfile")
    parser.add_argument("--only", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.only:
        print(times_real_time(*options.only))
        return
    one_core = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    for instrument in ("violin_iowa", "cello"):
        vapar_speed, sms_speed = (
            float(
                subprocess.check_output(
                    [python, __file__, "-", "--only", name, instrument], env=one_core
                )
            )
            for name, python in (("vapar", sys.executable), ("sms-tools", options.peer_python))
        )
        print(
            f"{instrument}: Vapar {vapar_speed:.1f} times real time, sms-tools {sms_speed:.1f}, "
            f"ratio {vapar_speed / sms_speed:.1f}"
        )


if __name__ == "__main__":
    main()
