"""Measure the factory violin's tuning against equal temperament, from MIDI 55 to 100."""

import numpy as np

from harness.measures import RATE_HZ, cents_off
from vapar.engine import Engine


def error_cents(pitch: int, has_modulation: bool) -> float:
    """Return a note's mean pitch error over 2 s, with or without vibrato, wander and reverb."""
    engine = Engine(seed=pitch)
    for name in () if has_modulation else ("vibrato_cents", "pitch_wander", "reverb"):
        engine.set(name, 0)
    engine.note_on(pitch)
    engine.render(RATE_HZ // 2)
    return float(cents_off(engine.render(2 * RATE_HZ).mean(axis=1), pitch).mean())


def main() -> None:
    """Print the mean and the worst error."""
    for name, has_modulation in (("no vibrato or wander", False), ("factory patch", True)):
        errors = np.abs([error_cents(pitch, has_modulation) for pitch in range(55, 101)])
        print(f"{name}: mean {errors.mean():.3f} cents, worst {errors.max():.3f}")


if __name__ == "__main__":
    main()
