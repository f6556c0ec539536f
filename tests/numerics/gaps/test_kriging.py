import numpy as np

from xddwf._numerics.gaps.kriging import impute, krige


def test_kriging_and_imputing_are_those_of_the_normal_law(rng):
    covariance = np.cov(rng.normal(size=(6, 12)))
    values = rng.normal(size=(6, 40))
    missing = (rng.random(values.shape) < 0.3) & (np.arange(6) > 0)[:, None]
    out, imputed = np.empty((2, 40)), values.copy()
    krige(np.where(missing, np.nan, values), covariance, np.arange(40), out)
    impute(imputed, missing * 1.0, np.linalg.inv(covariance))
    for t, gone in enumerate(missing.T):
        inverse, seen = np.linalg.inv(covariance[np.ix_(~gone, ~gone)]), values[~gone, t]
        np.testing.assert_allclose(out[:, t], np.array([(inverse @ seen).sum(), 1]) / inverse.sum())
        np.testing.assert_allclose(
            imputed[gone, t], covariance[np.ix_(gone, ~gone)] @ inverse @ seen
        )
