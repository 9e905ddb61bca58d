import os
import shutil
import subprocess
import sys
from pathlib import Path

from vapar.base import jit
from vapar.base.jit import cache, deferred_compile


def test_a_kernel_sees_a_change_in_a_callee_from_another_file(tmp_path):
    package = tmp_path / "copy_of_vapar" / "voices"
    package.mkdir(parents=True)
    for module in (cache, jit, deferred_compile):
        shutil.copy(Path(module.__file__), package)
    header = "from .jit import kernel\n"
    (package / "outer.py").write_text(f"{header}from .inner import f\n@kernel\ndef g(): return f()")

    def answer(value):
        (package / "inner.py").write_text(f"{header}@kernel\ndef f(): return {value}")
        code = "from copy_of_vapar.voices.outer import g; print(g(), len(g.whole.stats.cache_hits))"
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [answer(1), answer(1), answer(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
