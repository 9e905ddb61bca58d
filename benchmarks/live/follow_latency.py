"""Measure the delay from a step in the sung pitch to the accompanist's step, through JACK.

The singer is a real vowel, resampled so that its pitch steps at once. One client records both
signals. In each, the step is where a centred YIN passes halfway between the two pitches.
"""

import librosa
import numpy as np

from harness import data, jack, jack_singer
from harness.measures import RATE_HZ, load
from harness.player import run_player

STEPS, NOTE_S, HOP = 100, 0.3, 24


def stepping_vowel() -> tuple[np.ndarray, np.ndarray]:
    """Return a sung line from D3 to D4 that steps by 2 to 7 semitones, and its MIDI pitches."""
    random, pitches = np.random.default_rng(0), [56]
    while len(pitches) <= STEPS:
        pitch = pitches[-1] + random.choice([-7, -5, -4, -3, -2, 2, 3, 4, 5, 7])
        pitches += [pitch] * int(50 <= pitch <= 62)
    path, vowel_pitch = min(data.notes("voice"), key=lambda note: abs(note[1] - 56))
    vowel = load(path)[RATE_HZ // 2 : 4 * RATE_HZ]
    speeds = 2 ** ((np.array(pitches) - vowel_pitch) / 12)
    positions = np.cumsum(np.repeat(speeds, round(NOTE_S * RATE_HZ)))
    # The vowel loops back and forth.
    positions = np.abs(positions % (2 * len(vowel) - 2) - (len(vowel) - 1))
    return np.interp(positions, np.arange(len(vowel)), 0.1 * vowel / vowel.std()), np.array(pitches)


def step_times_s(sound: np.ndarray, pitches: np.ndarray) -> np.ndarray:
    """Return the time at which the sound steps to each pitch after the first."""
    hz = librosa.yin(sound, fmin=120, fmax=350, sr=RATE_HZ, frame_length=1024, hop_length=HOP)
    contour, times_s = librosa.hz_to_midi(hz), []
    for note in range(1, len(pitches)):
        first, end = (round((note * NOTE_S + s) * RATE_HZ / HOP) for s in (-0.08, 0.15))
        window = contour[first:end]
        is_nearer_old_pitch = np.abs(window - pitches[note - 1]) < np.abs(window - pitches[note])
        # The step is at the boundary that leaves the fewest frames on the wrong side.
        times_s.append((first + np.cumsum(2 * is_nearer_old_pitch - 1).argmax()) * HOP / RATE_HZ)
    return np.array(times_s)


def main() -> None:
    """Sing into `vapar play --follow`, and print the delays."""
    sound, pitches = stepping_vowel()
    arguments = "--follow", "--device", "system jack", "--midi", "none"
    with jack.server("--sync"), run_player(*arguments) as player:
        played, sung = jack_singer.play_and_record(sound)
        status = player.status()
    delays_ms = 1000 * (step_times_s(played, pitches) - step_times_s(sung, pitches))
    median, percentile_90 = np.percentile(delays_ms, [50, 90])
    print(
        f"median {median:.1f} ms ({median * RATE_HZ / jack_singer.BLOCK / 1000:.1f} periods), 90th "
        f"percentile {percentile_90:.1f} ms, worst {delays_ms.max():.1f} ms; "
        f"load {status['load']:.1%}"
    )


if __name__ == "__main__":
    main()
