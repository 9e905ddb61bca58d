"""What the benchmarks share.

The modules that tests use too are in `tests/harness/`, and are imported under this same name.
"""

from pathlib import Path

__path__.append(str(Path(__file__).parents[2] / "tests" / "harness"))
