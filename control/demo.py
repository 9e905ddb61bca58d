"""A short phrase in raga Mohanam, as the OSC messages that a performer would send."""

from .osc.packets import encode

_BEAT_S = 0.42
_OVERLAP_S = 0.03  # of each note with the next
_LEAD_IN_S, _TAIL_S = 0.2, 2.0
# Each row has the pitches, the length in beats, the velocity and the glide time in milliseconds.
_PHRASE = (
    ((62,), 2, 88, 0),
    ((64,), 1, 92, 0),
    ((66,), 1, 98, 0),
    ((69,), 3, 108, 110),
    ((71,), 0.5, 100, 0),
    ((74,), 0.5, 106, 0),
    ((76,), 1, 112, 0),
    ((78,), 3, 118, 140),
    ((76,), 0.5, 104, 0),
    ((74,), 0.5, 100, 0),
    ((71,), 1, 96, 0),
    ((66,), 2, 94, 120),
    ((62, 69, 78), 4, 92, 0),
)


def packets() -> list[tuple[float, bytes]]:
    """Return each OSC packet with its time in seconds, in order of time."""
    timed_packets, time_s = [], _LEAD_IN_S
    for pitches, beats, velocity, glide_ms in _PHRASE:
        timed_packets.append((time_s, encode("/param/glide_ms", glide_ms)))
        timed_packets += [(time_s, encode("/note/on", pitch, velocity)) for pitch in pitches]
        time_s += beats * _BEAT_S
        timed_packets += [(time_s + _OVERLAP_S, encode("/note/off", pitch)) for pitch in pitches]
    return sorted(timed_packets, key=lambda item: item[0])


def length_s() -> float:
    """Return the demo's length in seconds, including the time for the last chord to ring out."""
    return packets()[-1][0] + _TAIL_S
