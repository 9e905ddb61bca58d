"""What a voice kind provides.

A kind is a module. The engine takes care of pitch, level, pan and sends, and a kind sees only its
own records and the `Note`. Every kind has these members:

    NAMES                   the values of a patch's `voice` that the kind plays
    State                   a record that each voice keeps
    Scratch                 a record that each thread keeps

    start(state, note, model, random, scratch)
        Audio thread. Begin to sound, and give `note.envelope` its attack and release. The note is
        older than 0 s if a patch of this kind was loaded under it. `state` holds what an earlier
        note left. A kind that joins notes reads `note.transition`, and sets
        `note.previous_fall_s`. `model` is the address of the record from `pack`, or 0.

    render(state, note, model, scratch, out)
        Any render thread. Write one tick to `out`, ramping to `note.pitch.sounding` and to
        `note.gain`. It may change nothing but `state`, `note.envelope`, `scratch` and `out`.
        Return False once the note has decayed to silence, and the engine then frees the voice.
        The engine also ends a voice whose tick holds NaN or infinity.

A kind has each of these only if it needs it:

    prepare(scratch)        Control thread. Fill in a thread's tables before it starts.
    pack(model)             Control thread. Return a model as a new record. One that has
                            articulations is a `ModelSet`, from `model_set.py`.

    join(state, note, model)
        Audio thread. Legato takes the note to another key, as `note.transition` describes. Shape
        its level and timbre for that, and return the glide time in seconds, or 0 for the usual.

    add_noise(state, sums, left_gain, right_gain)
        Any render thread. Add the voice's noise envelope to some sums, once for each window.
        Return True, or add nothing and return False if the checks of `sanity.py` fail.

A kind that runs a network on the decoder thread also has these. Offline, any render thread calls
them all.

    Job                     a record that holds all that the decoder thread reads and writes

    request(state, note, model, elapsed_s, ahead_s, job)
        Audio thread. Fill in the job for the time `ahead_s` from now. The last request was
        `elapsed_s` ago.

    needs_job(state, note, model)
        Audio thread; optional. A job is due. Return False to skip it, since nothing has changed.

    decode(job_addresses, scratch)
        Decoder thread. Do several voices' jobs.

    apply_result(state, note, job, ticks)
        Audio thread. Ramp to a finished job's result in so many ticks.
"""

import numpy as np

from ....base.jit import Floats, Record, array
from ....base.units import TICK


class RenderedTick(Record, cache_aligned=True):
    """One tick of one voice, in mono."""

    tone: Floats = array(np.float32, TICK)
    delay_send: Floats = array(np.float32, TICK)  # for the part's delay
    has_delay_send: bool  # It is false when `render` is called. A kind that sends sets it.
