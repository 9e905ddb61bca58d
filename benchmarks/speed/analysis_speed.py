"""Analysis on one core, beside the harmonic plus stochastic analysis of sms-tools.

sms-tools needs NumPy 1, so it runs in an environment of its own: name that one's Python.
"""

import argparse
import os
import subprocess
import sys
import time

import numpy as np
import soundfile

from harness import data, sms

ROUNDS = 5


def with_vapar(sound: np.ndarray, rate_hz: int, hz: float) -> None:
    from vapar.models.analysis.frames import analyse

    analyse(sound, rate_hz)


def with_sms_tools(sound: np.ndarray, rate_hz: int, hz: float) -> None:
    """It is told the pitch within two semitones, and has Vapar's hop and top partial."""
    sms.analysed(sound, rate_hz, hz, hz, 6, 256)


def times_real_time(analyser: str, instrument: str) -> float:
    work = with_vapar if analyser == "vapar" else with_sms_tools
    notes = []
    for path, pitch in data.notes(instrument)[::8]:
        sound, rate_hz = soundfile.read(path)
        notes.append((sound[: 5 * rate_hz], rate_hz, 440 * 2 ** ((pitch - 69) / 12)))
    work(*notes[0])  # imports and compiles
    rounds_s = []
    for _ in range(ROUNDS):
        began_s = time.process_time()
        for note in notes:
            work(*note)
        rounds_s.append(time.process_time() - began_s)
    return sum(len(sound) / rate for sound, rate, _ in notes) / float(np.median(rounds_s))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer_python", help="a Python that has sms-tools and soundfile")
    parser.add_argument("--only", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.only:
        print(times_real_time(*options.only))
        return
    one_core = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    for instrument in ("violin_iowa", "cello"):
        ours, theirs = (
            float(
                subprocess.check_output(
                    [python, __file__, "-", "--only", name, instrument], env=one_core
                )
            )
            for name, python in (("vapar", sys.executable), ("sms-tools", options.peer_python))
        )
        print(
            f"{instrument}: Vapar {ours:.1f} times real time, sms-tools {theirs:.1f}, "
            f"ratio {ours / theirs:.1f}"
        )


if __name__ == "__main__":
    main()
