"""Voices a CPU-second: the whole engine beside Csound's adsynt2 with 80 partials a voice."""

from harness import speed
from vapar.engine import Engine

ORCHESTRA = f"""
giSine ftgen 1, 0, 16384, 10, 1
giRatios ftgen 2, 0, -80, -2, {", ".join(str(k) for k in range(1, 81))}
giLevels ftgen 3, 0, -80, -2, {", ".join(f"{1 / k:.5f}" for k in range(1, 81))}
instr 1
  out adsynt2(0.005, cpsmidinn(p4), giSine, giRatios, giLevels, 80)
endin
"""

if __name__ == "__main__":
    speed.beside_csound(Engine, ORCHESTRA, channels=1)
