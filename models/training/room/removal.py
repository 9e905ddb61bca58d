"""Removal."""

import numpy as np

from ....voices.envelope_grid import WIDTHS_HZ
from ...analysis import cepstrum
from ...analysis.frames import Frames
from ...analysis.timing import FRAME_RATE_HZ
from . import acoustics, events, spectra
from .acoustics import Room
from .spectra import smooth_frequency, smooth_time, to_db, to_power

_STEP_S = 1 / FRAME_RATE_HZ
P = dict(
    ringT=0.3,
    ringw=0.3,
    splat=0.1,
    splatw=15,
    skw=1.5,
    cap=0.03,
    margin=6,
    q=20,
    trust=0,
    prior=0.05,
    prior2=0.3,
    lift=1,
    gfloor=0.1,
    gexp=0.5,
    skirt=-40,
    lfloor=0.03,
    wide=1.0,
    lsm=4,
    it=2,
    gexp2=1.0,
    nfloor=0.5,
    ahead=0.1,
    own=1,
    shared=0,
    fall=300,
    passw=55,
    pk=4,
    early=0.02,
    tq=1,
)


def remove(frames: Frames, room: Room) -> Frames:
    joins = events.find_joins(frames)
    if not joins and not room.wet:
        return frames
    partials = spectra.partial_powers(frames)
    lines = spectra.as_lines(partials)
    noise_db = spectra.noise_db(frames)
    noise = to_power(noise_db)
    at_join = np.zeros(len(lines), bool)
    for join in joins:
        at_join[join] = True
    near = smooth_time(smooth_time(at_join.astype(np.float32), 2), 2)
    near = np.minimum(near * 3, 1)[:, None]
    leak = P["splat"] * near * spectra.as_skirts(smooth_time(partials, 5), P["splatw"])
    dist = spectra.distance_to_partial_hz(frames.f0_hz)
    passed = np.where(frames.voiced[:, None], np.minimum((dist / P["passw"]) ** 4, 1), 1)
    ending = spectra.windows(at_join, 0, 10).any(axis=1)[:, None]
    leak += passed * acoustics.reverberation(
        lines * ending, Room(P["ringT"], P["ringw"] * 2), _STEP_S
    )
    if room.wet:
        peaks = np.maximum(noise - P["pk"] * to_power(smooth_frequency(noise_db, 6)), 0)
        share = room.wet**2 / (1 + room.wet**2)
        source = partials + peaks * WIDTHS_HZ * (1 - share) * P["wide"]
        ring = acoustics.reverberation(source, Room(room.decay_s, share**0.5), _STEP_S)
        leak += (spectra.as_lines(ring) * np.maximum(passed, P["cap"])) + P[
            "skw"
        ] / room.decay_s / 30 * spectra.as_skirts(ring, 30) * np.maximum(passed, P["cap"])
        leak += passed * (
            P["ahead"]
            * acoustics.reverberation(np.ascontiguousarray(lines[::-1]), Room(0.4, 1), _STEP_S)[
                ::-1
            ]
            + P["own"]
            * min(1, 10 * share)
            * peaks
            * spectra.windows(frames.voiced, 10, 10).any(axis=1)[:, None]
        )
    leak_db = to_db(leak)

    level_db = smooth_time(np.maximum(frames.loudness_db, frames.sustain_level_db - 30), 4)[
        :, None
    ].astype(np.float32)
    loud = frames.loudness_db > frames.sustain_level_db - 15
    relative = noise_db - level_db
    template = smooth_frequency(
        np.percentile(relative[loud][:: loud.sum() // 2000 + 1], P["q"], axis=0).astype(np.float32),
        2,
    )
    fill = np.broadcast_to(template, relative.shape)
    for _ in range(P["it"]):
        trust = 1 / (1 + to_power(np.clip(2 * (leak_db - level_db - fill + P["trust"]), -60, 60)))
        t = trust[loud]
        template = template + smooth_frequency(
            (t * (relative[loud] - template)).mean(axis=0), 1.5
        ) / (smooth_frequency(t.mean(axis=0), 1.5) + 0.01)
        fill = template
        for radius, dev, prior in ((16, 30, P["prior"]), (2, 10, P["prior2"])):
            blur = lambda v: smooth_time(smooth_frequency(v, dev), radius)
            fill = fill + blur(trust * (relative - fill)) / (blur(trust) + prior)
    fill_db = to_db(to_power(fill + level_db + P["lift"]) + lines * 10 ** (P["skirt"] / 10))
    suspicion = np.clip((leak_db + P["margin"] - noise_db) / 10 + 1, 0, 1)
    suspicion = np.minimum(suspicion, np.clip((leak_db + P["margin"] - fill_db) / 10 + 0.5, 0, 1))
    clean_db = noise_db - suspicion * np.maximum(noise_db - fill_db, 0)
    clean = to_power(clean_db)
    total = to_power(frames.loudness_db).astype(float)
    harmonic = frames.harmonic
    voiced = frames.voiced
    if room.wet:

        def gain(x, floor, r):
            rev = acoustics.reverberation_within(x, room, _STEP_S)
            return np.clip(
                1 - smooth_time(rev, r) / (smooth_time(x, r) + 1e-30), floor / (1 + room.wet**2), 1
            )

        broad = smooth_frequency(clean, 6)
        background = np.percentile(smooth_time(broad, 8)[::4], 2, axis=0).astype(np.float32)
        above = np.maximum(broad - background, 0)
        clean *= (np.minimum(background, broad) + above * gain(above, P["nfloor"], 4) + 1e-30) / (
            broad + 1e-30
        )
        x = lines + noise
        g = gain(smooth_frequency(x, 1.5), P["gfloor"], P["lsm"])
        if P["shared"]:
            xs = smooth_frequency(x, 1.5)
            rev = acoustics.reverberation_within(xs, room, _STEP_S)
            old = np.zeros_like(xs)
            ret = acoustics._coefficients(room, _STEP_S)[0]
            for j, e in zip(joins, [j.start for j in joins[1:]] + [len(x)]):
                old[j.start : e] = rev[j.start] * ret ** np.arange(e - j.start)[:, None]
            harmonic = harmonic + cepstrum.from_decibels(
                P["shared"] * to_db(np.clip(1 - old / (smooth_time(xs, 4) + 1e-30), P["gfloor"], 1))
            )
        harmonic = harmonic + cepstrum.from_decibels(P["gexp"] * to_db(g))
        harmonic[:, 0] -= to_db(
            0.5 * spectra._sample_partials(frames.f0_hz, cepstrum.to_decibels(harmonic)).sum(axis=1)
        )
        total = (
            total
            * gain(total[:, None].astype(np.float32), P["lfloor"], P["lsm"])[:, 0] ** P["gexp2"]
        )
        bg = float(background @ WIDTHS_HZ)
        voiced = voiced.copy()
        for tail in events.find_tails(frames, room, bg + 1e-20) if P["fall"] else []:
            fall = to_power(
                np.maximum(-P["fall"] * _STEP_S * np.arange(tail.stop - tail.start), -150)
            )
            total[tail] = np.minimum(total[tail], total[tail.start] * fall)
            clean[tail] = np.minimum(
                clean[tail], clean[tail.start] * fall[:, None] + 2 * background
            )
            voiced[tail] &= fall > 0.1
    noise_power = clean @ WIDTHS_HZ
    harmonic_power = np.maximum(total - noise_power, 0) * (frames.voiced | at_join)
    total = harmonic_power + noise_power + 1e-20
    loudness_db = to_db(total)
    return Frames(
        frames.f0_hz,
        voiced,
        loudness_db,
        harmonic_power / total,
        harmonic,
        cepstrum.from_decibels(to_db(clean) - loudness_db[:, None].astype(np.float32)),
    )
