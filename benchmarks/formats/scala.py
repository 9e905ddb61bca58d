"""Check Vapar's reading of the Scala archive in music21 against Surge's tuning library.

Every key of every scale is compared as read. For a sample of scales, half of them under a keyboard
map, the factory violin's sound is measured too. It needs `pip install music21 tuning-library`.
"""

import importlib.util
import random
import re
import tempfile
from pathlib import Path

import numpy as np
import tuning_library as surge

from harness.measures import RATE_HZ, cents_off
from vapar.engine import Engine, VaparError
from vapar.patches import scala

RENDERED_SCALES, KEYS_PER_SCALE = 200, 5
# The map repeats at the scale's period, because Surge assumes so whatever its formal octave is.
KEYBOARD_MAP = "12\n0\n127\n62\n69\n432.0\n{}\n0\nx\n1\n2\nx\n3\nx\n4\n5\nx\n6\nx\n"


def reference_pitches(scl: Path, kbm: Path | None = None) -> np.ndarray:
    """Return Surge's pitch for each of the 128 keys, with NaN for an unmapped key."""
    maps = [surge.read_kbm_file(str(kbm))] if kbm else []
    tuning = surge.Tuning(surge.read_scl_file(str(scl)), *maps)
    pitches = [12 * tuning.log_scaled_frequency_for_midi_note(key) for key in range(128)]
    return np.where([tuning.is_midi_note_mapped(key) for key in range(128)], pitches, np.nan)


def rendered_error_cents(engine: Engine, key: int, pitch: float) -> float:
    """Play a key, and return how far its mean pitch is from `pitch`."""
    engine.panic()
    engine.note_on(key)
    engine.render(RATE_HZ)
    return abs(float(cents_off(engine.render(RATE_HZ)[:, 0], pitch).mean()))


def main() -> None:
    """Print the files that either side refuses, and the largest errors as read and as rendered."""
    package = importlib.util.find_spec("music21")
    assert package and package.origin, "install music21"
    errors = {}
    for path in sorted(Path(package.origin).parent.glob("scale/scala/scl/*.scl")):
        try:
            pitches, is_audible = scala.read(path, None)
            if re.search(rb"(?m)^ *\d{20,}/", path.read_bytes()):
                raise RuntimeError("a ratio overflows its 64 bits")
            errors[path] = 100 * np.abs(pitches - reference_pitches(path))[is_audible].max()
        except (VaparError, RuntimeError, UnicodeError) as error:
            print(f"{path.name}, {'Vapar' if isinstance(error, VaparError) else 'Surge'}: {error}")
    print(f"{len(errors)} scales as read: {max(errors.values()):.2g} cents at worst")

    engine, rng = Engine(), random.Random(0)
    errors_cents: list[float] = []
    for name, value in {"vibrato_cents": 0, "walk_distance": 0, "reverb": 0}.items():
        engine.set(name, value)
    with tempfile.TemporaryDirectory() as folder:
        for number, path in enumerate(rng.sample(list(errors), RENDERED_SCALES)):
            count = surge.read_scl_file(str(path)).count
            (kbm := Path(folder, "seven.kbm")).write_text(KEYBOARD_MAP.format(count))
            engine.load_tuning(*(files := (path, kbm if number % 2 and count >= 7 else None)))
            pitches = reference_pitches(*files)
            keys = np.flatnonzero((pitches > 55) & (pitches < 100)).tolist()
            errors_cents += [
                rendered_error_cents(engine, k, pitches[k])
                for k in rng.choices(keys, k=KEYS_PER_SCALE)
            ]
    print(f"{len(errors_cents)} notes as sounded: {max(errors_cents):.3f} cents at worst")


if __name__ == "__main__":
    main()
