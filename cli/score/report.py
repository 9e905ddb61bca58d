"""The remarks and the table with which `vapar render` ends."""

from collections.abc import Mapping

from ...control.score.drums import DRUM_CHANNEL
from ...control.score.player import DRUMS, ScorePlayer, TrackTally
from ...control.score.survey import Survey
from ...engine.core.midi.status import CHANNELS
from ..console import counted

_HEADINGS = ("track", "channel", "played", "left out")
_MAX_ROWS, _MAX_NAME_LENGTH, _MAX_INSTRUMENTS = 64, 24, 4


def remarks(player: ScorePlayer, survey: Survey) -> list[str]:
    """Return a line for each thing in the file that was not played as it is written."""
    lines = []
    drums = sorted({channel for (_, channel), t in player.tallies.items() if t.left_out[DRUMS]})
    if drums:
        numbers = ", ".join(str(channel + 1) for channel in drums)
        lines.append(
            f"The drums on channel {numbers} were left out, since Vapar has none. "
            f"To hear them as notes, add --part {drums[0] + 1}=marimba."
        )
    played = {channel for (_, channel), tally in player.tallies.items() if tally.played}
    is_general_midi = survey.has_reset or survey.has_programs
    has_neighbours = {DRUM_CHANNEL - 1, DRUM_CHANNEL + 1} <= played
    if DRUM_CHANNEL in played and not (is_general_midi or has_neighbours):
        lines.append(
            "Channel 10 played as pitched notes. If it holds drums, add --set 10:midi_channel=off."
        )
    if survey.zero_breath_channels:
        numbers = ", ".join(
            str(survey.ports.index(channel // CHANNELS) * CHANNELS + channel % CHANNELS + 1)
            for channel in sorted(survey.zero_breath_channels)
        )
        lines.append(f"Breath (CC 2) is always 0 on channel {numbers}, so it was ignored there.")
    return lines


def table(player: ScorePlayer, track_names: Mapping[int, str]) -> list[str]:
    """Return the lines of a table of what each track played and left out, or none for no notes."""
    rows = [
        (
            f"{track} {track_names.get(track, '')[:_MAX_NAME_LENGTH]}".strip(),
            str(channel + 1),
            _played(tally, channel),
            "; ".join(f"{counted(n, 'note')}: {reason}" for reason, n in tally.left_out.items()),
        )
        for (track, channel), tally in sorted(player.tallies.items())
    ]
    shown = [_HEADINGS, *rows[:_MAX_ROWS]] if rows else []
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
    return lines + [f"and {counted(len(rows) - _MAX_ROWS, 'more row')}"] * (len(rows) > _MAX_ROWS)


def _played(tally: TrackTally, channel: int) -> str:
    """Return the instruments that played a track, each with its part if that is not the channel."""
    entries = [
        f"{name}{f' on part {part + 1}' * (part != channel)}, {counted(count, 'note')}"
        for (part, name), count in tally.played.items()
    ]
    if len(entries) > _MAX_INSTRUMENTS:
        entries[_MAX_INSTRUMENTS:] = [f"and {len(entries) - _MAX_INSTRUMENTS} more"]
    return "; ".join(entries) or "nothing"
