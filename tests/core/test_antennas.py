"""One antenna's gain and field, against the textbook's."""

import numpy as np
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._model.antenna.patterns import pattern_of
from pattern_files import PHI, THETA, Z_UP, components, dipole, sphere, turnstile
from reference import error_db
from scipy.spatial.transform import Rotation

UNIT = np.c_[sphere(), np.eye(3), -np.eye(3)]
AHEAD = np.array([[1.0], [0], [0]])
FIELDS = uw.PatternGrid(THETA, PHI, None, *components(turnstile)[2:])
GAINS = uw.PatternGrid(THETA, PHI, 3 * np.outer(np.sin(np.radians(THETA)), np.sin(np.radians(PHI))))
SHAPES = {name: name for name in ("isotropic", "dipole", "patch", "sector")}
SHAPES |= {"beam": [(0, 6), (90, -9)], "ring": [(0, -20), (80, 3), (180, -30)], "gains": GAINS}


def made(pattern, **more):
    return pattern_of(uw.Antenna(pattern=pattern, **{"null_floor_db": None} | more))


def turn(mount_deg):
    return Rotation.from_euler("ZYX", mount_deg[::-1], degrees=True).as_matrix()


def db(amplitude):
    return 20 * np.log10(np.abs(amplitude) + 1e-15)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_mounted_dipole_has_the_textbooks_field(dtype):
    axis, mount = (1, -2, 3), (20, -50, 110)
    pattern = made("dipole", axis=axis, mount_deg=mount, polarisation="linear")
    found = pattern.field(UNIT.astype(dtype).reshape(3, 2, -1))
    assert found.dtype == np.complex64 and found.shape == (3, 2, 253)
    assert error_db(found.reshape(3, -1), dipole(turn(mount) @ axis)(UNIT)) < -110


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("polarisation", "spin"), [("linear", 0), ("rhcp", 1), ("lhcp", -1)])
def test_a_field_is_across_its_ray_with_its_gain_and_hand(shape, polarisation, spin):
    pattern = made(SHAPES[shape], polarisation=polarisation)
    field, size = pattern.field(UNIT), pattern.amplitude(UNIT)
    assert np.linalg.norm(field, axis=0) == pytest.approx(size, abs=1e-5)
    assert np.abs((field * UNIT).sum(axis=0)).max() < 1e-5
    # With exp(+jwt), the field points along its real part, and a quarter period later against its
    # imaginary part. A right hand turns that way about the ray.
    turning = (np.cross(field.real, -field.imag, axis=0) * UNIT).sum(axis=0)
    assert 2 * turning == pytest.approx(spin * size**2, abs=1e-4)


@pytest.mark.parametrize(("shape", "exponent"), [("isotropic", 2), ("dipole", 2), ("patch", 7)])
def test_a_polarised_antenna_radiates_what_it_is_fed(shape, exponent):
    cosine = np.linspace(-1, 1, 20001)
    unit = np.array([np.sqrt(1 - cosine**2), 0 * cosine, cosine])
    gain = made(shape, exponent=exponent, polarisation="rhcp").amplitude(unit) ** 2
    assert gain.mean() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("shape", [*SHAPES, "fields"])
def test_the_peak_and_the_floor_are_what_is_asked(shape):
    pattern = made(SHAPES.get(shape, FIELDS), gain_dbi=11, null_floor_db=-3)
    ideal = made(SHAPES.get(shape, FIELDS), gain_dbi=11).amplitude(np.c_[UNIT, sphere(20000)])
    assert db(ideal.max()) == pytest.approx(11, abs=0.02)
    wanted = np.maximum(db(ideal[: UNIT.shape[1]]), 8)
    assert db(pattern.amplitude(UNIT)) == pytest.approx(wanted, abs=1e-4)


def test_a_floor_fills_the_null_of_a_field():
    grid = uw.PatternGrid(THETA, PHI, None, *components(dipole((0, 0, 1)))[2:])
    near = np.array([[0, 1e-3, 0], [0, 0, 0.01], [1, -1, 1.0]])
    for pattern in (
        made(grid, null_floor_db=-20),
        made("dipole", polarisation="lhcp", null_floor_db=-20),
    ):
        assert db(np.linalg.norm(pattern.field(near), axis=0)) == pytest.approx(
            [-17.85] * 3, abs=0.01
        )


@pytest.mark.parametrize("shape", ["patch", "sector", "beam"])
def test_a_linear_beam_is_vertical_until_it_is_rolled(shape):
    aimed = {"axis": (1, 0, 0), "polarisation": "linear", "gain_dbi": 0}
    assert abs(made(SHAPES[shape], **aimed).field(AHEAD)[:, 0]) == pytest.approx(
        [0, 0, 1], abs=1e-6
    )
    rolled = made(SHAPES[shape], **aimed, mount_deg=(30, 0, 0)).field(AHEAD)[:, 0]
    assert abs(rolled) == pytest.approx([0, 0.5, 0.75**0.5], abs=1e-6)


@pytest.mark.parametrize("up", [1, -1])
def test_an_upright_beam_is_polarised_forward_and_smooth_through_its_peak(up):
    around = np.array([[0, 1e-3, 0, -1e-3], [0, 0, 1e-3, -1e-3], [-up] * 4])
    grid = uw.PatternGrid([0, 90, 180], [0], [[0], [-10], [-30]][::up])
    for pattern in (
        made("patch", axis=(0, 0, -up), polarisation="linear", gain_dbi=0),
        made(grid, polarisation="linear"),
    ):
        assert pattern.field(around)[0] == pytest.approx([1] * 4, abs=2e-3)


def test_a_coarse_grid_gives_the_field_between_its_nodes():
    mount = (40, 10, -70)
    own = Z_UP * (turn(mount).T @ UNIT)
    wanted = turn(mount) @ (Z_UP * turnstile(own))
    pattern = made(FIELDS, mount_deg=mount)
    assert pattern.polarised and np.abs(pattern.field(UNIT) - wanted).max() < 1e-3
    assert pattern.amplitude(UNIT) == pytest.approx(np.linalg.norm(wanted, axis=0), abs=1e-3)
    gains = made(GAINS, mount_deg=mount)
    assert not gains.polarised and db(gains.amplitude(UNIT)) == pytest.approx(3 * own[1], abs=0.02)


def test_rows_are_continued_to_a_near_pole_only():
    ends = np.array([[0, 0], [0, 0], [-1.0, 1]])
    assert made(uw.PatternGrid([20, 160], [0], [[0], [0]])).amplitude(ends) == pytest.approx([1, 1])
    with pytest.warns(UserWarning, match="from 0 to 90 deg, and radiates nothing beyond"):
        half = uw.PatternGrid([0, 90], [0], [[0], [0]])
    assert made(half).amplitude(ends) == pytest.approx([1, 0])


def test_a_direction_that_is_no_number_reads_nothing_outside_the_table():
    with np.errstate(invalid="ignore"):
        assert np.isnan(made(FIELDS).field(np.full((3, 2), np.nan))).all()


def test_only_a_plain_antenna_has_no_pattern():
    assert made("isotropic", mount_deg=(1, 2, 3), null_floor_db=-9, gain_dbi=0) is None
    assert db(made("isotropic", gain_dbi=3).amplitude(AHEAD)) == pytest.approx(3)
    assert db(made("dipole", gain_dbi=0).amplitude(AHEAD)) == pytest.approx(0, abs=1e-6)


def test_losses_given_as_gains_are_warned_of():
    with pytest.warns(UserWarning, match=r"averages \+2\d\.\d dBi .* losses below the peak"):
        uw.Antenna(pattern=[(0, 0), (60, 12), (120, 30), (180, 30)])


@pytest.mark.parametrize("suffix", ["json", "yaml"])
def test_grids_are_saved_with_their_scenario(suffix, tmp_path):
    below = uw.Antenna(None, GAINS, polarisation="lhcp", gain_dbi=4, null_floor_db=-18)
    aloft = uw.Antenna((0, 0, 0.1), FIELDS, mount_deg=(180, 0, 5))
    scenario = uw.Scenario(
        antenna=aloft, uav_position_m=(9, 0, -9), ground=uw.Ground(antenna=below)
    )
    uw.save_scenario([scenario] * 2, tmp_path / f"a.{suffix}")
    first, second = uw.load_swarm(tmp_path / f"a.{suffix}")
    assert first == second == scenario and hash(first) == hash(scenario)
    assert first.antenna.pattern != GAINS


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: uw.Antenna(polarisation="vertical"), "one of linear, rhcp, lhcp"),
        (lambda: uw.Antenna(null_floor_db=20), "null_floor_db .* -200 to -3 dB"),
        (lambda: uw.Antenna(None, GAINS, (1, 0, 0)), "turn it with mount_deg"),
        (lambda: uw.Antenna(None, FIELDS, polarisation="rhcp"), "has its own"),
        (lambda: uw.PatternGrid(THETA, PHI), "either gain_dbi, or both"),
        (lambda: uw.PatternGrid(THETA, PHI, GAINS.gain_dbi.T), r"shape \(theta, phi\)"),
        (lambda: uw.PatternGrid(THETA, PHI, FIELDS.e_phi), "array of numbers"),
        (lambda: uw.PatternGrid(THETA[::-1], PHI, GAINS.gain_dbi), "must rise"),
        (lambda: uw.PatternGrid(THETA - 90, PHI, GAINS.gain_dbi), "within 0 to 180"),
        (lambda: uw.PatternGrid(THETA, PHI / 2, GAINS.gain_dbi), "nothing between phi = 172.5"),
        (lambda: uw.PatternGrid(THETA, PHI, np.nan * GAINS.gain_dbi), "must be a number"),
        (lambda: uw.PatternGrid([0, 180], [0], [[-300], [-np.inf]]), "radiates nothing"),
        (lambda: uw.PatternGrid([0, 1e-3, 180], [0], [[0]] * 3), "finest steps"),
    ],
)
def test_refusals(make, text):
    with pytest.raises((TypeError, ValueError), match=text):
        make()
