"""A spline that is solved and evaluated in batches is SciPy's spline of the whole."""

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._base.splines import Spline, node_slopes
from scipy.interpolate import CubicSpline


@pytest.mark.parametrize("count", [3, 4096, 4097, 4098, 20_000])
@pytest.mark.parametrize("periodic", [False, True])
def test_slopes_at_very_uneven_times(count, periodic):
    rng = np.random.default_rng(count)
    times, values = np.cumsum(10 ** rng.uniform(-2, 1, count)), rng.standard_normal((count, 2))
    values[-1] = values[0]
    whole = CubicSpline(times, values, bc_type="periodic" if periodic else "not-a-knot")
    assert node_slopes(times, values, periodic) == pytest.approx(whole(times, 1), 1e-7, 1e-7)


@pytest.mark.parametrize("shape", [(), (0,), (5,), (9000,), (5000, 2)])
def test_values_keep_the_shape_of_the_times(shape):
    rng = np.random.default_rng(0)
    times, values, at = np.arange(9000.0), rng.random((9000, 3)), rng.uniform(-1, 9001, shape)
    ours, whole = Spline(times, values), CubicSpline(times, values)
    for derivative in range(3):
        np.testing.assert_allclose(ours(at, derivative), whole(at, derivative), atol=1e-9)
        assert ours(at, derivative).shape == (*shape, 3)


def test_a_long_list_with_a_short_row_is_refused():
    rows = [[0.1 * n, 0, -50] for n in range(4096)] + [[409.6, 0]]
    with pytest.raises(TypeError, match="position_m must be an array of numbers"):
        uw.Track(list(range(4097)), rows)
