"""Real sclang and Pure Data, with the clients of `examples/`."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_sclang(code: str, port: int) -> str:
    """Run code in a routine, with `Vapar.default` on a port. Returns what it posted."""
    with tempfile.TemporaryDirectory() as home:
        script = Path(home, "script.scd")
        script.write_text(
            f"Routine {{ Vapar.default = Vapar(port: {port});"
            f"try {{ {code} }} {{ |error| error.reportError }}; 0.exit }}.play(AppClock)"
        )
        shutil.copytree(EXAMPLES / "supercollider", Path(home, "SuperCollider/Extensions/Vapar"))
        folders = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), home)
        user = "nobody" if os.getuid() == 0 else None  # its web engine refuses to start as root
        if user:
            for folder in (home, Path(home, "SuperCollider")):
                shutil.chown(folder, user)
        return subprocess.run(
            ["sclang", str(script)],
            env={
                **os.environ,
                **folders,
                "QT_QPA_PLATFORM": "offscreen",
            },
            user=user,
            cwd=home,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=120,
            check=True,
        ).stdout


def run_pure_data(patch: Path) -> str:
    """Run a patch until it quits. Returns what it printed."""
    options = "-nogui", "-nosound", "-nomidi", "-noprefs", "-stderr", "-nrt"
    command = ["pd", *options, "-path", str(EXAMPLES / "puredata"), str(patch)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stderr
