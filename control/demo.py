"""A short piece in raga Mohanam, as the OSC messages that a performer would send.

The violin swells into its vibrato, slurs, bows a quick run and slides. Under its held note the
cello then plays detached notes, which choose its staccato by themselves.
"""

from .osc.packets import encode

_BEAT_S = 0.42
_LEAD_IN_S, _TAIL_S = 0.4, 2.5
# How long each key stays down after the next note's time. A slur overlaps, and a stroke does not.
_SLUR_S, _STROKE_S, _DETACHED_S = 0.03, -0.002, -0.11
# Each row has the pitches, the length in beats, the velocity, the glide time in milliseconds, and
# the way in which the note ends.
_VIOLIN = (
    ((62,), 2.5, 60, 0, _SLUR_S),
    ((64,), 0.75, 74, 0, _SLUR_S),
    ((66,), 0.75, 86, 0, _SLUR_S),
    ((69,), 3, 104, 110, _STROKE_S),
    *(((key,), 0.3, 100, 0, _STROKE_S) for key in (66, 69, 71, 69, 71, 74, 76, 74, 76, 78)),
    ((81,), 1, 122, 0, _SLUR_S),
    ((78,), 5, 116, 140, _STROKE_S),
    *(((key,), 0.5, 96, 0, _SLUR_S) for key in (76, 74, 71, 69)),
    ((66,), 1.5, 84, 120, _STROKE_S),
    ((62, 69, 78), 4, 76, 0, 0.0),
)
_CELLO_START_BEATS = 11.5
_CELLO = (
    *(((key,), 0.5, 104, 0, _DETACHED_S) for key in (50, 50, 52, 54, 57, 54, 52, 50, 47)),
    ((45,), 3.5, 90, 0, _STROKE_S),
    ((38,), 4, 84, 0, 0.0),
)


def packets() -> list[tuple[float, bytes]]:
    """Return each OSC packet with its time in seconds, in order of time."""
    timed_packets = [(0.0, encode("/part/2/patch/load", "cello"))]
    for prefix, start_beats, rows in (("", 0, _VIOLIN), ("/part/2", _CELLO_START_BEATS, _CELLO)):
        time_s = _LEAD_IN_S + start_beats * _BEAT_S
        for pitches, beats, velocity, glide_ms, overlap_s in rows:
            timed_packets.append((time_s, encode(f"{prefix}/param/glide_ms", glide_ms)))
            end_s = time_s + beats * _BEAT_S
            for pitch in pitches:
                timed_packets.append((time_s, encode(f"{prefix}/note/on", pitch, velocity)))
                timed_packets.append((end_s + overlap_s, encode(f"{prefix}/note/off", pitch)))
            time_s = end_s
    return sorted(timed_packets, key=lambda item: item[0])


def length_s() -> float:
    """Return the demo's length in seconds, including the time for the last chord to ring out."""
    return packets()[-1][0] + _TAIL_S
