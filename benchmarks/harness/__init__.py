"""Code that the benchmarks share.

The modules that the tests use too are in `tests/harness/`, and are imported under this same name.
A script in a sub-folder of `benchmarks/` finds this package through `PYTHONPATH=benchmarks`.
"""

from pathlib import Path

__path__.append(str(Path(__file__).parents[2] / "tests" / "harness"))
