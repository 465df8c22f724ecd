import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from mortlab import DataError
from mortlab._core.local_linear import KERNELS, kernel_values, local_linear_weights


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("side", ["both", "left", "right"])
def test_kernels_are_densities(kernel, side):
    assert quad(kernel_values, -2, 2, args=(kernel, side), points=[-1, 0, 1])[0] == pytest.approx(1)


def test_hazard_matches_dovalidation(load):
    """R's DOvalidation: hazard.LL with natural weighting, sextic kernel, bandwidth 5."""
    uk = load("U.K.", sex="female", years=2006, ages=(40, 110), source="spreeuw2013")
    weights = local_linear_weights(uk.age, [40, 70, 100, 110], 5, kernel="sextic", prior=uk.exposure)
    expected = [0.000928206137, 0.015421634488, 0.399634963134, 1.241492994659]
    assert weights @ (uk.deaths / uk.exposure).to_numpy() == pytest.approx(expected, abs=1e-12)


@given(st.integers(0, 10_000), st.sampled_from(list(KERNELS)), st.sampled_from(["both", "left", "right"]))
def test_weights_match_weighted_least_squares(seed, kernel, side):
    """numpy.polyfit on an uneven grid."""
    rng = np.random.default_rng(seed)
    x, y, prior = np.cumsum(rng.uniform(0.1, 1, 40)), rng.normal(size=40), rng.uniform(1, 100, 40)
    at = rng.uniform(x[10], x[30])
    weights = local_linear_weights(x, at, 4, kernel=kernel, side=side, prior=prior)
    _, level = np.polyfit(x - at, y, 1, w=np.sqrt(prior * kernel_values((x - at) / 4, kernel, side)))
    assert weights @ y == pytest.approx(level)


def test_one_sided_windows_leave_out_the_location_itself():
    left = local_linear_weights(np.arange(7), 3, 2.5, np.ones(7), "epanechnikov", side="left")
    assert left == pytest.approx([0, -1, 2, 0, 0, 0, 0])


def test_a_dominant_point_does_not_spoil_the_line():
    weights = local_linear_weights([1990, 1991], 1990.001, 1, kernel="sextic", prior=[1e9, 1e-3])
    assert weights == pytest.approx([0.999, 0.001])


def test_windows_with_too_few_points_are_nan():
    weights = local_linear_weights([0, 1, 2, 9], [1, 5, 9], [[1.5], [20]], [1, 0, 0, 1], "epanechnikov")
    assert weights.shape == (2, 3, 4)
    assert np.isnan(weights[0]).all()
    assert weights[1].sum(axis=-1) == pytest.approx(1)


def test_an_unknown_kernel_is_refused():
    with pytest.raises(DataError, match="kernel"):
        local_linear_weights([0, 1], 0.5, 1, [1, 1], "gauss")
