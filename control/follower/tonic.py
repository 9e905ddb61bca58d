"""When an estimated tonic may move.

A drone outranks the singing. Either must name a new tonic for a time before it is believed. That
time grows as the present tonic is confirmed, so an early mistake is soon put right.
"""

import math

from ...base.jit import Record, kernel
from .drone_detector import FRAME_S, DroneDetector, class_offset

# A drone must be heard for the first time, and for a quarter of the tonic's age more, up to the
# second time in all. It takes the third to replace another drone.
_MIN_DRONE_S, _MAX_DRONE_S, _MAX_RIVAL_DRONE_S, _DRONE_AGE_FRACTION = 1.25, 4.0, 8.0, 0.25
_DRONE_MEMORY_S = 30.0  # A drone goes on fixing the tonic for this long after it was last heard.
# A tonic gains support while a drone gives it, or while its log-likelihood leads all others by the
# settled margin, which is more than any scale's prior. It loses support while another leads by a
# margin that rises between the two with the support, and gives way below the least support.
_MIN_SUPPORT_S, _MAX_SUPPORT_S, _MARGIN, _SETTLED_MARGIN = -2.0, 30.0, 3.0, 8.0
# An established tonic is retuned only if it is off by more than the tolerance, and by small steps.
_RETUNE_STEP_SEMITONES, _TUNING_TOLERANCE_SEMITONES = 0.015, 0.08
_SAME_TONIC_SEMITONES = 0.5


class Tonic(Record):
    """The tonic, and the evidence for another."""

    pitch: float  # a MIDI number, or 0 before any singing or drone
    is_established: bool  # whether it is certain enough to be played
    age_s: float  # the time sung since a tonic was first established
    drone_memory_s: float  # above 0 while a drone fixes the tonic
    support_s: float  # how long the singing must now favour another tonic
    weighed_age_s: float  # the age at which that was last brought up to date


@kernel
def follow_drone(tonic: Tonic, drone: DroneDetector) -> bool:
    """Take a result of the drone detector, and return whether the tonic has jumped."""
    offset, has_drone = class_offset(drone.tonic, tonic.pitch), tonic.drone_memory_s > 0
    agrees = tonic.is_established != 0 and abs(offset) < _SAME_TONIC_SEMITONES
    needed_s = _MIN_DRONE_S + (0.0 if agrees else _DRONE_AGE_FRACTION * tonic.age_s)
    needed_s = min(needed_s, _MAX_RIVAL_DRONE_S if has_drone else _MAX_DRONE_S)
    if not (drone.is_heard and drone.heard_s >= needed_s):
        # Our own drone may be hiding the one that was heard, and a rival's time must run out.
        if not (drone.hears_own_drone or drone.is_heard):
            tonic.drone_memory_s = max(tonic.drone_memory_s - FRAME_S, 0.0)
        return False
    tonic.drone_memory_s, tonic.is_established = _DRONE_MEMORY_S, True
    _add_support(tonic, 1.0)
    if agrees and has_drone:
        retune(tonic, offset)
        return False
    tonic.pitch = tonic.pitch + offset if agrees else drone.tonic
    return True


@kernel
def retune(tonic: Tonic, offset_semitones: float) -> None:
    """Move the tonic towards a pitch this far from it, at once if it is not yet in use."""
    if not tonic.is_established:
        tonic.pitch += offset_semitones
    elif abs(offset_semitones) > _TUNING_TOLERANCE_SEMITONES:
        tonic.pitch += math.copysign(_RETUNE_STEP_SEMITONES, offset_semitones)


@kernel
def yields_to_rival(tonic: Tonic, lead: float) -> bool:
    """Return whether to move to the best other tonic, which the singing favours by `lead`."""
    if not tonic.is_established:
        return lead > 0.3
    margin = _MARGIN + (_SETTLED_MARGIN - _MARGIN) * max(tonic.support_s, 0.0) / _MAX_SUPPORT_S
    _add_support(tonic, -1.0 if lead > margin else 1.0 if lead < -_SETTLED_MARGIN else 0.0)
    yields = tonic.support_s < _MIN_SUPPORT_S
    tonic.support_s *= not yields
    return yields


@kernel
def _add_support(tonic: Tonic, weight: float) -> None:
    """Count the time sung since the last call for the tonic, or at a weight of -1 against it."""
    sung_s, tonic.weighed_age_s = max(tonic.age_s - tonic.weighed_age_s, 0.0), tonic.age_s
    tonic.support_s = min(tonic.support_s + weight * sung_s, _MAX_SUPPORT_S)
