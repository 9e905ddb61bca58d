"""How many violin voices hold on JACK in periods of 128, in turns with an empty callback.

A third turn only spins, for as long as Vapar takes on average, to show what xruns the machine
gives to any callback that is as busy.
"""

import argparse
import time

import numpy as np

from harness import empty, jack
from vapar.engine import Engine
from vapar.engine.devices import live, outputs
from vapar.engine.engine import commands_of

TURN_S = 5


def with_vapar(output: outputs.Output, voices: int) -> tuple[float, ...]:
    """Its xruns count from before the notes start."""
    engine = Engine(voices=voices)
    state = commands_of(engine).state
    with live.open_session(engine, output, 128):
        time.sleep(0.2)
        before = state.xruns
        for note_id in range(voices):
            engine.note_on(55 + note_id % 8, 40, note_id)
        time.sleep(TURN_S)
        assert state.sounding == voices
        return state.xruns - before, state.late, state.load, state.peak_load


def with_nothing(load: float = 0.0) -> int:
    with empty.counting_xruns(load) as xruns:
        time.sleep(0.2)
        before = xruns()
        time.sleep(TURN_S)
        return xruns() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("voices", type=int, nargs="*", default=[256, 384, 512, 768])
    parser.add_argument("--turns", type=int, default=12, help=f"of {TURN_S} s, for each")
    chosen = parser.parse_args()
    with jack.server():
        output = outputs.choose_output("system jack", 48_000, print)
        for voices in chosen.voices:
            turns = []
            for _ in range(chosen.turns):
                _, _, taken, _ = ours = with_vapar(output, voices)
                turns.append((*ours, with_nothing(), with_nothing(taken)))
            xruns, late, load, peak_load, *others = np.array(turns).T
            counts = (f"{x.sum():.0f} in {np.count_nonzero(x)} turns" for x in (xruns, *others))
            print(
                f"{voices} voices: xruns of Vapar, empty and spinning: {', '.join(counts)}; "
                f"{late.sum():.0f} late; load {load.mean():.0%}, and {np.median(peak_load):.0%} in "
                f"a turn's worst block, which overran in {np.sum(peak_load > 1)} turns",
                flush=True,
            )
        empty.let_go()


if __name__ == "__main__":
    main()
