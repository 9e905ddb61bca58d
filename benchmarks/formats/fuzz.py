"""Fuzz one of Vapar's parsers with atheris: `fuzz.py TARGET [libFuzzer's options]`.

The targets are the keys of `seeds` in tests/harness/formats/fuzz_targets.py. An input that finds a
bug is left in the working folder.
"""

import sys
import tempfile
from pathlib import Path

import atheris

# Only the plain functions of these modules are instrumented: numba cannot compile such code.
_INSTRUMENTED_MODULES = [
    *(f"vapar.control.osc.{name}" for name in ("packets", "patterns", "framing")),
    *(f"vapar.control.score.{name}" for name in ("file", "survey", "note_pairs", "drums")),
    "vapar.control.midi.receiver",
    *(f"vapar.patches.{name}" for name in ("text", "yaml_tree", "yaml_io", "patch", "set_list")),
    *(f"vapar.patches.{name}" for name in ("values", "scala", "pitch_table", "curves", "scales")),
    *(f"vapar.models.{name}" for name in ("container", "model_file")),
    *(f"vapar.base.audio.{name}" for name in ("headers", "signatures", "reader")),
]


def main() -> None:
    """Instrument the parsers, write the target's seeds as a corpus, and run the fuzzer."""
    from harness.formats.fuzz_targets import FuzzTargets

    for module in map(sys.modules.__getitem__, _INSTRUMENTED_MODULES):
        classes = [x for x in vars(module).values() if isinstance(x, type)]
        for member in [x for owner in (module, *classes) for x in vars(owner).values()]:
            if isinstance(member, type(main)) and member.__module__ == module.__name__:
                atheris.instrument_func(member)
    name, *options = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as corpus:
        targets = FuzzTargets(Path(folder))
        for number, seed in enumerate(targets.seeds[name]):
            Path(corpus, str(number)).write_bytes(seed)
            targets.attempt(name, seed)  # This compiles before the timeout applies.
        # atheris leaks the array of each instrumented comparison: 2 GB a minute for a model.
        defaults = "-max_total_time=60", "-timeout=10", "-rss_limit_mb=4000", "-malloc_limit_mb=500"
        atheris.Setup(
            [sys.argv[0], corpus, *defaults, *options], lambda data: targets.attempt(name, data) * 0
        )
        atheris.Fuzz()


if __name__ == "__main__":
    main()
