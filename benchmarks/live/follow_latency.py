"""From a step in the sung pitch to the accompanist's, through JACK.

The singer is a real vowel, resampled so that its pitch steps at once. Both signals are recorded
by one client, and in each the step is where a centred YIN passes half way.
"""

import librosa
import numpy as np

from harness import data, jack, jack_singer
from harness.measures import RATE_HZ, load
from harness.player import run_player

STEPS, NOTE_S, HOP = 100, 0.3, 24


def stepping_vowel() -> tuple[np.ndarray, np.ndarray]:
    """Notes from D3 to D4 that step by 2 to 7 semitones, and their pitches."""
    random, pitches = np.random.default_rng(0), [56]
    while len(pitches) <= STEPS:
        pitch = pitches[-1] + random.choice([-7, -5, -4, -3, -2, 2, 3, 4, 5, 7])
        pitches += [pitch] * int(50 <= pitch <= 62)
    path, own = min(data.notes("voice"), key=lambda note: abs(note[1] - 56))
    vowel = load(path)[RATE_HZ // 2 : 4 * RATE_HZ]
    places = np.cumsum(np.repeat(2 ** ((np.array(pitches) - own) / 12), round(NOTE_S * RATE_HZ)))
    places = np.abs(places % (2 * len(vowel) - 2) - (len(vowel) - 1))  # to and fro
    return np.interp(places, np.arange(len(vowel)), 0.1 * vowel / vowel.std()), np.array(pitches)


def step_times_s(sound: np.ndarray, pitches: np.ndarray) -> np.ndarray:
    hz = librosa.yin(sound, fmin=120, fmax=350, sr=RATE_HZ, frame_length=1024, hop_length=HOP)
    contour, times_s = librosa.hz_to_midi(hz), []
    for number in range(1, len(pitches)):
        first, end = (round((number * NOTE_S + s) * RATE_HZ / HOP) for s in (-0.08, 0.15))
        old = np.abs(contour[first:end] - pitches[number - 1]) < np.abs(
            contour[first:end] - pitches[number]
        )
        # The cut that leaves the fewest frames on the wrong side.
        times_s.append((first + np.cumsum(2 * old - 1).argmax()) * HOP / RATE_HZ)
    return np.array(times_s)


def main() -> None:
    sound, pitches = stepping_vowel()
    arguments = "--follow", "--device", "system jack", "--midi", "none"
    with jack.server("--sync"), run_player(*arguments) as player:
        played, sung = jack_singer.play_and_record(sound)
        status = player.status()
    delays_ms = 1000 * (step_times_s(played, pitches) - step_times_s(sung, pitches))
    median, high = np.percentile(delays_ms, [50, 90])
    print(
        f"median {median:.1f} ms ({median * RATE_HZ / jack_singer.BLOCK / 1000:.1f} periods), 90th "
        f"percentile {high:.1f} ms, worst {delays_ms.max():.1f} ms; load {status['load']:.1%}"
    )


if __name__ == "__main__":
    main()
