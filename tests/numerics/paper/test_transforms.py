import numpy as np
import pytest
import pywt

from xddwf._numerics.paper.haar_fisz import haar_totals, refine, support_means
from xddwf._numerics.paper.wavelets import merge, scaled_filters, split


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("n", [*range(8, 20), 63, 64, 65])
def test_haar_levels_are_support_means_and_rebuild_the_series(n, periodic, rng):
    x = rng.normal(size=n)
    extended = np.pad(x, n, "wrap" if periodic else "symmetric")
    totals, width = haar_totals(x, 0.0, periodic), 2 ** int(np.log2(n))
    means, details, finer = np.zeros((3, n + 8))
    support_means(totals, n, width, means)
    while width > 1:
        supports = [extended[n + t - width // 2 :][:width] for t in range(n + 1)]
        np.testing.assert_allclose(means[: n + 1], np.mean(supports, 1), atol=1e-13)
        details[: n + 1] = np.mean(np.array(supports)[:, : width // 2], 1) - means[: n + 1]
        refine(means, details, n, width, periodic, finer)
        means, width = finer.copy(), width // 2
    np.testing.assert_allclose(means[:n], x, atol=1e-13)


@pytest.mark.parametrize("name", ["haar", "db3", "sym4", "coif2"])
def test_split_gives_the_coefficients_of_pywavelets(name, rng):
    smooth = rng.normal(size=64)
    expected = pywt.swt(smooth, name, norm=True)[::-1]
    for level, (_, theirs) in enumerate(expected):
        smooth, details = split(smooth, scaled_filters(name), level)
        assert min(np.abs(np.roll(details, k) - theirs).max() for k in range(64)) < 1e-12


@pytest.mark.parametrize("n", [3, 9, 50, 101])
@pytest.mark.parametrize("level", [0, 2, 6])
def test_merge_inverts_split_at_any_length(n, level, rng):
    x = rng.normal(size=n)
    filters = scaled_filters("db5")
    smooth, details = split(x, filters, level)
    np.testing.assert_allclose(merge(smooth, details, 1.0, filters, level), x, atol=1e-12)
