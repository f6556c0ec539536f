"""Weighing smoothers against each other, region by region."""

import numpy as np

from xddwf._estimators.batch import row_sums
from xddwf._estimators.lattice import Lattice
from xddwf._estimators.regions import Regions
from xddwf._estimators.smoothers import Estimate
from xddwf._kernels.compiler import Floats
from xddwf._kernels.constants import Constants
from xddwf._kernels.mixing import move

# A filter whose squared distance from the estimate is many times the noise gets no share at all.
_FAR = 20.0


class Mixture:
    """The estimates of a `lattice` whose h is `variances`. Each method changes its first one."""

    def __init__(self, lattice: Lattice, variances: Floats, constants: Constants) -> None:
        self._lattice, self._variances, self._constants = lattice, variances, constants
        self._regions, self._spare = _regions(lattice), np.empty(variances.shape)
        self._noise, self._for_mean = self._regions.means(variances), _mean_freedom(lattice)

    def of_bases(self, wiener: Estimate, haar: Estimate) -> None:
        """Move `wiener` toward `haar` where that basis needs fewer coefficients."""
        constants, haar_noise = self._constants, self._noise_passed(haar)
        sparsity = np.log(self._noise_passed(wiener) / haar_noise)
        distance = np.log(self._distances(haar.values, wiener.values) / haar_noise + 1e-3)
        scores = constants.sparsity_slope * sparsity + constants.distance_slope * distance
        _move(wiener, haar, self._regions.stretched(_logistic(scores)))

    def with_linear(self, estimate: Estimate, linear: Estimate) -> None:
        """Move `estimate` toward the `linear` one as far as Mallows' Cp favours that."""
        constants, regions, lattice = self._constants, self._regions, self._lattice
        if lattice.is_weighted:
            masses = Regions(lattice.values.shape, lattice.lengths, None).means(lattice.weights)
            np.multiply(
                linear.freedom, regions.stretched(1 / (masses + 1e-100)), out=linear.freedom
            )
        noise, linear_noise = self._noise_passed(estimate), self._noise_passed(linear)
        risk = self._distances(lattice.values, estimate.values) + 2 * constants.optimism * noise
        lead = risk - self._distances(lattice.values, linear.values) - 2 * linear_noise
        distance = self._distances(estimate.values, linear.values)
        near = 1 / (1 + (distance / (_FAR * self._noise + 1e-300)) ** 2)
        odds = constants.risk_slope * lead / (distance + linear_noise) - constants.risk_margin
        scores = regions.stretched(near * _logistic(odds))

        shares = regions.stretched(np.maximum(self._noise, 1e-300) / constants.linear_share)
        np.minimum(np.divide(self._variances, shares, out=shares), 1.0, out=shares)
        _move(estimate, linear, np.multiply(shares, scores, out=shares))
        # Where the low-pass filter is as good, the curve has detail that thresholds missed.
        rough = np.multiply(linear.freedom, constants.rough_error, out=shares)
        np.maximum(rough, estimate.freedom, out=rough)
        move(estimate.freedom.ravel(), rough.ravel(), scores.ravel())

    def _distances(self, a: Floats, b: Floats) -> Floats:
        differences = np.subtract(a, b, out=self._spare)
        return self._regions.means(np.square(differences, out=differences))

    def _noise_passed(self, estimate: Estimate) -> Floats:
        """Return the variance that a smoother lets through in each region, the mean's included."""
        passed = self._regions.means(
            np.multiply(self._variances, estimate.freedom, out=self._spare)
        )
        return np.asarray(passed + self._noise * self._for_mean + 1e-300)


def allow_for_bias(lattice: Lattice, freedom: Floats, share: float) -> None:
    """Turn `freedom` into the variance of the error over h: add the mean's, and a bias."""
    regions = _regions(lattice)
    freedom += regions.stretched(
        share * regions.means(freedom) + (1 + share) * _mean_freedom(lattice)
    )


def _regions(lattice: Lattice) -> Regions:
    weights = lattice.weights if lattice.is_weighted else None
    return Regions(lattice.values.shape, lattice.lengths, weights)


def _mean_freedom(lattice: Lattice) -> Floats:
    """Return the share of h that each row's overall mean lets through, as a column."""
    masses = row_sums(lattice.weights, lattice.lengths) if lattice.is_weighted else lattice.lengths
    return np.asarray(1 / masses[:, None])


def _logistic(scores: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(-scores)))


def _move(estimate: Estimate, toward: Estimate, shares: Floats) -> None:
    for mine, theirs in zip(estimate, toward, strict=True):
        move(mine.ravel(), theirs.ravel(), shares.ravel())
