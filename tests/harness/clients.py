"""Run the real sclang and Pure Data, with the clients of `examples/` installed."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def run_sclang(code: str, port: int) -> str:
    """Run code in a routine, with `Vapar.default` sending to `port`. Return what sclang posted."""
    with tempfile.TemporaryDirectory() as home:
        script = Path(home, "script.scd")
        script.write_text(
            f"Routine {{ Vapar.default = Vapar(port: {port});"
            f"try {{ {code} }} {{ |error| error.reportError }}; 0.exit }}.play(AppClock)"
        )
        shutil.copytree(EXAMPLES / "supercollider", Path(home, "SuperCollider/Extensions/Vapar"))
        home_variables = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), home)
        # sclang's web engine refuses to start as root.
        user = "nobody" if os.getuid() == 0 else None
        if user:
            for folder in (home, Path(home, "SuperCollider")):
                shutil.chown(folder, user)
        return subprocess.run(
            ["sclang", str(script)],
            env={
                **os.environ,
                **home_variables,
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
    """Run a Pure Data patch until it quits, and return what it printed."""
    options = "-nogui", "-nosound", "-nomidi", "-noprefs", "-stderr", "-nrt"
    command = ["pd", *options, "-path", str(EXAMPLES / "puredata"), str(patch)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stderr
