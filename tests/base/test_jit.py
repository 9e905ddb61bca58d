import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from vapar.base import jit

CALL_AND_COUNT_CACHE_HITS = """
from project.caller import outer
print(outer(), len(outer.dispatcher.stats.cache_hits))
"""


@pytest.mark.parametrize(
    ("callee_file", "import_line"),
    [
        ("callee.py", "from .callee import inner"),
        ("kinds/__init__.py", "from . import kinds; inner = kinds.inner"),
        ("kinds/callee.py", "if True:\n    from .kinds.callee import inner"),
    ],
    ids=["module", "package", "indented"],
)
def test_a_cached_kernel_sees_a_change_in_another_file(tmp_path, callee_file, import_line):
    project = tmp_path / "project"
    shutil.copytree(Path(jit.__file__).parent, project / "jit")
    (project / "kinds").mkdir()
    caller = f"from .jit import kernel\n{import_line}\n@kernel\ndef outer(): return inner()"
    (project / "caller.py").write_text(caller)

    def result_and_hits(value):
        """Make the callee return `value`, and call its caller in a new process."""
        callee = f"from project.jit import kernel\n@kernel\ndef inner(): return {value}"
        (project / callee_file).write_text(callee)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", CALL_AND_COUNT_CACHE_HITS]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [result_and_hits(value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
