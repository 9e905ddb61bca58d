"""The harmonic plus stochastic model of sms-tools, which needs a Python with NumPy 1.

`sms_tools.py IN OUT LOWEST_HZ HIGHEST_HZ PERIODS` analyses a sound and writes its resynthesis.
"""

import sys

import numpy as np
import soundfile


def analyse(
    sound: np.ndarray, rate_hz: int, lowest_hz: float, highest_hz: float, periods: float, hop: int
) -> tuple[np.ndarray, ...]:
    """Return the partials' frequencies, magnitudes and phases, and the stochastic envelope.

    The pitch is sought from two semitones below `lowest_hz` to two above `highest_hz`. The window
    is `periods` periods of `lowest_hz` long, and `hop` is in samples.
    """
    from smstools.models import hpsModel

    window = np.blackman(2 * round(periods / 2 * rate_hz / lowest_hz) + 1)
    fft_size = max(2 ** int(np.ceil(np.log2(len(window)))), 1024)
    pitch = {"minf0": 0.89 * lowest_hz, "maxf0": 1.12 * highest_hz, "f0et": 7}
    tracks = {"nH": min(int(20_000 / lowest_hz), 100), "harmDevSlope": 0.01, "minSineDur": 0.02}
    return hpsModel.hpsModelAnal(
        sound, rate_hz, window, fft_size, hop, t=-100, Ns=4 * hop, stocf=0.2, **pitch, **tracks
    )


if __name__ == "__main__":
    from smstools.models.hpsModel import hpsModelSynth

    sound, rate_hz = soundfile.read(sys.argv[1])
    lowest_hz, highest_hz, periods = map(float, sys.argv[3:])
    analysis = analyse(sound, rate_hz, lowest_hz, highest_hz, periods, 128)
    soundfile.write(sys.argv[2], hpsModelSynth(*analysis, 512, 128, rate_hz)[0], rate_hz, "FLOAT")
