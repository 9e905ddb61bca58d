"""Fuzz one of Vapar's readers with atheris: `fuzz.py READER [libFuzzer's options]`.

The readers are the keys of `seeds` in harness/readers.py. An input that finds a fault is left in
the working folder.
"""

import sys
import tempfile
from pathlib import Path

import atheris

_WATCHED = [
    *(f"vapar.control.osc.{name}" for name in ("packets", "patterns", "framing")),
    *(f"vapar.control.midi.{x}" for x in ("file", "receiver", "exclusive", "channel", "settings")),
    *(f"vapar.patches.{x}" for x in ("text", "yaml_tree", "documents", "patch", "songs", "values")),
    *(f"vapar.patches.{name}" for name in ("scala", "pitch_table", "courses", "scales")),
    *(f"vapar.models.{x}" for x in ("container", "model_file", "audio.headers", "audio.reader")),
]


def main() -> None:
    from harness.fuzz_targets import FuzzTargets

    for module in map(sys.modules.__getitem__, _WATCHED):  # numba cannot compile watched code
        classes = [x for x in vars(module).values() if isinstance(x, type)]
        for member in [x for owner in (module, *classes) for x in vars(owner).values()]:
            if isinstance(member, type(main)) and member.__module__ == module.__name__:
                atheris.instrument_func(member)
    name, *options = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as corpus:
        readers = FuzzTargets(Path(folder))
        for number, seed in enumerate(readers.seeds[name]):
            Path(corpus, str(number)).write_bytes(seed)
            readers.attempt(name, seed)  # compiles
        # atheris leaks the array from each comparison that it watches: 2 GB a minute for a model.
        usual = "-max_total_time=60", "-timeout=10", "-rss_limit_mb=4000", "-malloc_limit_mb=500"
        atheris.Setup(
            [sys.argv[0], corpus, *usual, *options], lambda x: readers.attempt(name, x) * 0
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
