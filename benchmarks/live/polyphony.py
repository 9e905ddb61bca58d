"""Find how many violin voices play without xruns on JACK, in periods of 128 frames.

Vapar takes turns with an empty callback, and with one that only busy-waits for as long as Vapar
takes on average. The latter shows the xruns that the machine gives any callback that is as busy.
"""

import argparse
import time

import numpy as np

from harness import empty_callback, jack
from vapar.engine import Engine
from vapar.engine.devices import live, outputs
from vapar.engine.engine import commands_of

TURN_S = 5


def run_vapar(output: outputs.Output, voices: int) -> tuple[float, ...]:
    """Hold notes for one turn. Return the xruns, the late envelopes, the load and the peak load.

    The xruns count from before the notes start.
    """
    engine = Engine(voices=voices)
    state = commands_of(engine).state
    with live.open_session(engine, output, 128):
        time.sleep(0.2)
        before = state.xruns
        for note_id in range(voices):
            engine.note_on(55 + note_id % 8, 40, note_id)
        time.sleep(TURN_S)
        assert state.voice_count == voices
        return state.xruns - before, state.late_jobs, state.load, state.peak_load


def run_empty_callback(load: float = 0.0) -> int:
    """Return one turn's xruns of a callback that busy-waits for this fraction of each block."""
    with empty_callback.counting_xruns(load) as xruns:
        time.sleep(0.2)
        before = xruns()
        time.sleep(TURN_S)
        return xruns() - before


def main() -> None:
    """Print one line for each number of voices."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("voices", type=int, nargs="*", default=[256, 384, 512, 768])
    parser.add_argument("--turns", type=int, default=12, help=f"of {TURN_S} s, for each")
    options = parser.parse_args()
    with jack.server():
        output = outputs.choose_output("system jack", 48_000, print)
        for voices in options.voices:
            turns = []
            for _ in range(options.turns):
                _, _, vapar_load, _ = vapar_turn = run_vapar(output, voices)
                turns.append((*vapar_turn, run_empty_callback(), run_empty_callback(vapar_load)))
            xruns, late, load, peak_load, *baseline_xruns = np.array(turns).T
            counts = (
                f"{x.sum():.0f} in {np.count_nonzero(x)} turns" for x in (xruns, *baseline_xruns)
            )
            print(
                f"{voices} voices: xruns of Vapar, empty and spinning: {', '.join(counts)}; "
                f"{late.sum():.0f} late; load {load.mean():.0%}, and {np.median(peak_load):.0%} in "
                f"a turn's worst block, which overran in {np.sum(peak_load > 1)} turns",
                flush=True,
            )
        empty_callback.disconnect()


if __name__ == "__main__":
    main()
