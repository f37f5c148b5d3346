"""Bayesian regression whose weights are never negative, and mostly near zero.

Annoyances add up, and a household has few of them. So one five-star rating clears every cause that
it touched, and one bad rating is blamed on few. The posterior is found by expectation propagation.

A Gaussian is written by its `tightness`, 1 / variance, and its `pull`, mean / variance. In that
form, multiplying two Gaussians is adding.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ems.learning.arrays import Floats

_ROUNDS = 7
_DAMPING = 0.6
_FLAT = 1e-6  # the tightness of a Gaussian that says nothing
_LEAST_TIGHTNESS = 0.2  # of a stand-in for the prior, so that the covariance stays positive


@dataclass(frozen=True)
class Prior:
    """Each weight is a mixture, as `[feature, component]`.

    A component is a Gaussian around `size` that is cut off at zero, or where its `width` is zero,
    an exponential with that mean.
    """

    chance: Floats
    size: Floats
    width: Floats | float = 0.0

    @cached_property
    def density(self) -> tuple[Floats, Floats, Floats]:
        """Each component as exp(log_scale + pull w - tightness w² / 2), in that order."""
        gaussian = np.broadcast_to(self.width, self.size.shape) > 0
        width = np.where(gaussian, self.width, 1.0)
        z = np.where(gaussian, self.size / width, 0.0)
        log_mass = np.log(width * math.sqrt(2 * math.pi)) + _cut_off(z)[0]
        log_scale = np.log(self.chance) - np.where(gaussian, log_mass, np.log(self.size))
        pull = np.where(gaussian, z / width, -1 / self.size)
        return log_scale, pull, np.where(gaussian, 1 / width**2, 0.0)

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """Each weight's mean and variance."""
        nothing = np.zeros(len(self.size))
        return _with_prior(self, nothing + _FLAT, nothing)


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
    mean, variance = prior.moments
    # For each run, the Gaussian that stands in for each weight's prior
    tightness, pull = (np.tile(each, (len(moment), 1)) for each in (1 / variance, mean / variance))
    identity = np.eye(len(mean))
    for rounds_left in reversed(range(_ROUNDS if precision.any() else 1)):
        covariance = np.asarray(np.linalg.inv(gram + tightness[..., None] * identity), np.float64)
        mean = (covariance @ (moment + pull)[..., None])[..., 0]
        if not rounds_left:
            break
        # What the data and the other weights say of each weight, joined with its true prior.
        marginal = 1 / covariance.diagonal(axis1=-2, axis2=-1)
        others = np.maximum(marginal - tightness, _FLAT)
        others_pull = mean * marginal - pull
        mean, variance = _with_prior(prior, others, others_pull)
        wanted = np.maximum(1 / variance - others, _LEAST_TIGHTNESS)
        pull += _DAMPING * (mean * (wanted + others) - others_pull - pull)
        tightness += _DAMPING * (wanted - tightness)
    return Posterior(mean, covariance)


def _with_prior(prior: Prior, tightness: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """Moments of a Gaussian times the prior: a mixture of Gaussians that are cut off at zero."""
    log_scale, own_pull, own_tightness = prior.density
    spread = (tightness[..., None] + own_tightness) ** -0.5
    log_mass, log_mean, log_variance = _cut_off((pull[..., None] + own_pull) * spread)
    log_share = log_scale + log_mass + np.log(spread)
    share = np.exp(log_share - log_share.max(-1, keepdims=True))
    share /= share.sum(-1, keepdims=True)
    means = spread * np.exp(log_mean)
    mean = (share * means).sum(-1)
    variances = spread**2 * np.exp(log_variance) + (means - mean[..., None]) ** 2
    return mean, (share * variances).sum(-1)


def _cut_off(z: Floats) -> tuple[Floats, Floats, Floats]:
    """For N(z, 1) above zero, the logarithms of its mass × exp(z² / 2), mean and variance."""
    grid, *columns = _cut_gaussian()
    place = np.arcsinh(z)
    log_mass, log_mean, log_variance = (np.interp(place, grid, column) for column in columns)
    return log_mass + np.maximum(z, 0) ** 2 / 2, log_mean, log_variance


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
