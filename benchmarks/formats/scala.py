"""The Scala archive that music21 carries, against Surge's tuning library.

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

SAMPLE, KEYS = 200, 5
# It repeats at the scale's period, as Surge assumes whatever a map's formal octave is.
MAP = "12\n0\n127\n62\n69\n432.0\n{}\n0\nx\n1\n2\nx\n3\nx\n4\n5\nx\n6\nx\n"


def wanted(scl: Path, kbm: Path | None = None) -> np.ndarray:
    """NaN for a key that is unmapped."""
    maps = [surge.read_kbm_file(str(kbm))] if kbm else []
    tuning = surge.Tuning(surge.read_scl_file(str(scl)), *maps)
    pitches = [12 * tuning.log_scaled_frequency_for_midi_note(key) for key in range(128)]
    return np.where([tuning.is_midi_note_mapped(key) for key in range(128)], pitches, np.nan)


def sounded_cents(engine: Engine, key: int, pitch: float) -> float:
    engine.panic()
    engine.note_on(key)
    engine.render(RATE_HZ)
    return abs(float(cents_off(engine.render(RATE_HZ)[:, 0], pitch).mean()))


def main() -> None:
    package = importlib.util.find_spec("music21")
    assert package and package.origin, "install music21"
    errors = {}
    for path in sorted(Path(package.origin).parent.glob("scale/scala/scl/*.scl")):
        try:
            pitches, sounds = scala.read(path, None)
            if re.search(rb"(?m)^ *\d{20,}/", path.read_bytes()):
                raise RuntimeError("a ratio overflows its 64 bits")
            errors[path] = 100 * np.abs(pitches - wanted(path))[sounds].max()
        except (VaparError, RuntimeError, UnicodeError) as error:
            print(f"{path.name}, {'Vapar' if isinstance(error, VaparError) else 'Surge'}: {error}")
    print(f"{len(errors)} scales as read: {max(errors.values()):.2g} cents at worst")

    engine, chance, heard = Engine(), random.Random(0), []
    for name, value in {"vibrato_cents": 0, "walk_distance": 0, "reverb": 0}.items():
        engine.set(name, value)
    with tempfile.TemporaryDirectory() as folder:
        for number, path in enumerate(chance.sample(list(errors), SAMPLE)):
            count = surge.read_scl_file(str(path)).count
            (kbm := Path(folder, "seven.kbm")).write_text(MAP.format(count))
            engine.load_tuning(*(files := (path, kbm if number % 2 and count >= 7 else None)))
            pitches = wanted(*files)
            keys = list(np.flatnonzero((pitches > 55) & (pitches < 100)))
            heard += [sounded_cents(engine, k, pitches[k]) for k in chance.choices(keys, k=KEYS)]
    print(f"{len(heard)} notes as sounded: {max(heard):.3f} cents at worst")


if __name__ == "__main__":
    main()
