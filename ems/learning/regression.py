"""Bayesian regression whose weights are never negative, and mostly near zero.

Annoyances add up, and a household has few of them. So one five-star rating clears every cause that
it touched, and one bad rating is blamed on few. The posterior is found by expectation propagation.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ems.learning.arrays import Floats

_ROUNDS = 7
_DAMPING = 0.6


@dataclass(frozen=True)
class Prior:
    """Each weight is a mixture of exponentials, as `[feature, component]`."""

    chance: Floats
    size: Floats


@dataclass(frozen=True)
class Posterior:
    """The weights' mean `[run, feature]` and covariance."""

    mean: Floats
    covariance: Floats

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation for each row of features, as `[run, row]`."""
        variance = ((features @ self.covariance) * features).sum(-1)
        return np.maximum(self.mean @ features.T, 1e-9), np.sqrt(np.maximum(variance, 1e-18))


def fit(prior: Prior, features: Floats, values: Floats, precision: Floats) -> Posterior:
    """From rows of features, and each run's observed `values[run, row]` with their precision."""
    gram = (features.T * precision[:, None, :]) @ features
    moment = (precision * values) @ features
    mean = (prior.chance * prior.size).sum(-1)
    variance = (2 * prior.chance * prior.size**2).sum(-1) - mean**2
    tightness, pull = 1 / variance + 0 * moment, mean / variance + 0 * moment
    identity = np.eye(len(mean))
    for rounds_left in reversed(range(_ROUNDS if precision.any() else 1)):
        covariance = np.linalg.inv(gram + tightness[..., None] * identity)
        mean = (covariance @ (moment + pull)[..., None])[..., 0]
        if not rounds_left:
            break
        # What the data and the other weights say of each weight, joined with its true prior.
        marginal = 1 / covariance.diagonal(axis1=-2, axis2=-1)
        others = np.maximum(marginal - tightness, 1e-6)
        others_pull = mean * marginal - pull
        mean, variance = _with_prior(prior, others, others_pull)
        wanted = np.maximum(1 / variance - others, 0.2)
        pull += _DAMPING * (mean * (wanted + others) - others_pull - pull)
        tightness += _DAMPING * (wanted - tightness)
    return Posterior(mean, covariance)


def _with_prior(prior: Prior, tightness: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """Moments of a Gaussian times the prior: a mixture of Gaussians that are cut off at zero."""
    spread = tightness[..., None] ** -0.5
    z = (pull[..., None] - 1 / prior.size) * spread
    grid, *columns = _cut_gaussian()
    place = np.arcsinh(z)
    log_mass, log_mean, log_variance = (np.interp(place, grid, column) for column in columns)
    log_share = log_mass + np.maximum(z, 0) ** 2 / 2 + np.log(prior.chance / prior.size)
    share = np.exp(log_share - log_share.max(-1, keepdims=True))
    share /= share.sum(-1, keepdims=True)
    means = spread * np.exp(log_mean)
    mean = (share * means).sum(-1)
    variances = spread**2 * np.exp(log_variance) + (means - mean[..., None]) ** 2
    return mean, (share * variances).sum(-1)


@cache
def _cut_gaussian() -> tuple[Floats, ...]:
    """A table over asinh(z) for N(z, 1) above zero, since numpy has no error function."""

    def row(z: float) -> tuple[float, float, float]:
        if z < -30:  # the tail is exponential
            return 1 / (-z * math.sqrt(2 * math.pi)), -1 / z, 1 / z**2
        mass = math.erfc(-z / math.sqrt(2)) / 2
        ratio = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / mass
        return mass * math.exp(min(z, 0) ** 2 / 2), z + ratio, 1 - ratio * (z + ratio)

    grid = np.linspace(-18, 18, 1801)
    return grid, *np.log([row(math.sinh(place)) for place in grid]).T.copy()
