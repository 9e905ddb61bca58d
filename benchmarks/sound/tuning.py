"""The factory violin's mean pitch over 2 s, against equal temperament, from MIDI 55 to 100."""

import numpy as np

from harness.measures import RATE_HZ, cents_off
from vapar.engine import Engine


def error_cents(pitch: int, lively: bool) -> float:
    engine = Engine(seed=pitch)
    for name in () if lively else ("vibrato_cents", "pitch_wander", "reverb"):
        engine.set(name, 0)
    engine.note_on(pitch)
    engine.render(RATE_HZ // 2)
    return float(cents_off(engine.render(2 * RATE_HZ).mean(axis=1), pitch).mean())


def main() -> None:
    for name, lively in (("no vibrato or wander", False), ("factory patch", True)):
        errors = np.abs([error_cents(pitch, lively) for pitch in range(55, 101)])
        print(f"{name}: mean {errors.mean():.3f} cents, worst {errors.max():.3f}")


if __name__ == "__main__":
    main()
