"""Fitting and reshaping the walk's autoregressive process, which `model.Walk` describes."""

from collections.abc import Sequence

import numpy as np

from .....base.jit import Floats
from ....instrument.model import WALK_CHANNELS, WALK_ORDER, WALK_STARTS, WALK_STEP_S

_BURN_IN_STEPS = 500
_FFT_SIZE = 8_192
RATES_HZ = np.fft.rfftfreq(_FFT_SIZE, WALK_STEP_S)  # the rates at which `reshape` takes its gains


def fit(series: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Return a `Walk`'s feedback and innovation matrix, from each note's (steps, WALK_CHANNELS).

    Each channel is fitted by Burg's method, which always gives a stable filter. A row of NaN after
    each note keeps the fit from reading across notes. The channels are coupled only through the
    correlation of their prediction errors.
    """
    separator = np.full(WALK_CHANNELS, np.nan)
    forward = backward = np.vstack([np.vstack([steps, separator]) for steps in series])
    feedback, variances = np.zeros((0, WALK_CHANNELS)), np.ones(WALK_CHANNELS)
    for _ in range(WALK_ORDER):
        forward, backward = forward[1:], backward[:-1]
        energy = np.nansum(forward**2 + backward**2, 0) + 0.01
        reflection = (2 * np.nansum(forward * backward, 0) / energy).clip(-0.998, 0.998)
        forward, backward = forward - reflection * backward, backward - reflection * forward
        feedback = np.vstack([feedback - reflection * feedback[::-1], reflection])
        variances *= 1 - reflection**2
    errors = np.nan_to_num(forward) / (np.sqrt(np.nansum(forward**2, axis=0)) + 1e-9)
    # Shrinking the correlations a little keeps the matrix positive definite.
    correlation = 0.99 * errors.T @ errors
    np.fill_diagonal(correlation, 1)
    return feedback, np.linalg.cholesky(correlation).T * np.sqrt(variances)


def reshape(
    feedback: Floats, innovation_matrix: Floats, gains_db: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the process whose spectra are this one's plus `gains_db`, (RATES_HZ, WALK_CHANNELS).

    The results are the feedback and the innovation matrix, again for unit variance, and the factor
    by which the gains would have changed each channel's standard deviation. The new filters come
    from the Levinson-Durbin recursion.
    """
    polynomials = np.vstack([np.ones(WALK_CHANNELS), -feedback])
    spectra = 1 / np.abs(np.fft.rfft(polynomials, _FFT_SIZE, axis=0)) ** 2
    covariances = np.fft.irfft(spectra * 10 ** (gains_db / 10), axis=0)[: WALK_ORDER + 1]
    factors = np.sqrt(covariances[0] / np.fft.irfft(spectra, axis=0)[0])
    correlations = covariances / covariances[0]
    feedback, variances = np.zeros((0, WALK_CHANNELS)), np.ones(WALK_CHANNELS)
    for lag in range(1, WALK_ORDER + 1):
        predicted = (feedback * correlations[lag - 1 : 0 : -1]).sum(axis=0)
        reflection = ((correlations[lag] - predicted) / variances).clip(-0.998, 0.998)
        feedback = np.vstack([feedback - reflection * feedback[::-1], reflection])
        variances *= 1 - reflection**2
    scales = np.sqrt(variances) / np.linalg.norm(innovation_matrix, axis=0)
    return feedback, innovation_matrix * scales, factors


def steady_state_histories(feedback: Floats, innovation_matrix: Floats) -> Floats:
    """Return `Walk.starts`, by running the process from rest and scaling it to unit variance."""
    rng = np.random.default_rng(0)
    histories = np.zeros((WALK_STARTS, WALK_ORDER, WALK_CHANNELS))
    for _ in range(_BURN_IN_STEPS):
        innovations = rng.normal(size=(WALK_STARTS, WALK_CHANNELS)) @ innovation_matrix
        newest = (feedback * histories).sum(axis=1) + innovations
        histories = np.concatenate([newest[:, None], histories[:, :-1]], axis=1)
    return histories / histories[:, 0].std(axis=0)
