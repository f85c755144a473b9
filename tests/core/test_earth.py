"""Gases, the horizon and hills, against published values and closed forms."""

import csv
import math
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import scipy.special
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.scenarios.fields import changed
from hypothesis import given
from hypothesis import strategies as st
from mission_files import HOME, degrees, item, plan_text
from pymap3d import geodetic2ned
from reference import ones, public_file
from terrain_files import ridge, write_tif

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
budget = uw.theory.link_budget


def link(carrier_hz, station_m, uav_m, station=None, **more):
    """The direct ray alone, between still ends. The station is `station_m` up, at home."""
    ground = uw.Ground((0, 0, -station_m), **{"location_deg": HOME[:2]} | (station or {}))
    more = {"path_loss": uw.PathLoss(), "k_factor": math.inf} | more
    return uw.Scenario(carrier_hz, uw.Still(), 0, uav_position_m=uav_m, ground=ground, **more)


def beyond_friis_db(scenario, times=(0.0,)):
    """From the paths that the stream plays."""
    gains = uw.paths(scenario, times).gains.sum(axis=1)
    distance_m = budget(scenario, times).distance_m
    return -20 * np.log10(np.abs(gains) * 4 * math.pi * distance_m / scenario.wavelength_m)


@pytest.fixture(scope="module")
def hills(tmp_path_factory):
    return uw.read_terrain(write_tif(tmp_path_factory.mktemp("terrain") / "hills.tif"))


@pytest.mark.parametrize(
    ("carrier_hz", "heights_m", "distance_km", "loss_db", "los"),
    [
        (915e6, (2, 30), 5, 6.7, True),
        (915e6, (2, 30), 15, 18.1, True),
        (915e6, (2, 30), 60, 55.2, False),
        (433e6, (2, 50), 20, 23.0, True),
        (2.4e9, (1.5, 10), 5, 10.5, True),
        (2.4e9, (2, 120), 10, 0, True),
        (2.4e9, (2, 120), 40, 12.5, True),
    ],
)
def test_a_smooth_earth_has_the_itu_loss(carrier_hz, heights_m, distance_km, loss_db, los):
    scenario = link(carrier_hz, heights_m[0], (0, distance_km * 1e3, -heights_m[1]))
    found = budget(scenario)
    assert found.diffraction_db == pytest.approx(loss_db, abs=0.06) and found.los is los
    assert beyond_friis_db(scenario) == pytest.approx(loss_db + 0.005 * distance_km, abs=0.13)
    assert found.gain_db == pytest.approx(-found.path_loss_db, abs=1e-3)
    friis = replace(scenario, path_loss=uw.PathLoss("free_space"))
    assert beyond_friis_db(friis) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("ghz", "db_per_km"), [(28, 0.102), (60, 14.8), (140, 0.92), (183, 27.7)])
def test_gases_take_what_the_sum_over_their_lines_gives(ghz, db_per_km):
    assert beyond_friis_db(link(ghz * 1e9, 30, (1e3, 0, -30))) == pytest.approx(db_per_km, rel=0.04)


def test_the_horizon_weakens_the_scatterers_too():
    far = link(915e6, 2, (60e3, 0, -30), k_factor=1)
    friis = replace(far, path_loss=uw.PathLoss("free_space"))
    ratio = np.abs(uw.paths(far, [0]).gains / uw.paths(friis, [0]).gains)
    assert 20 * np.log10(ratio) == pytest.approx(np.full((1, 21), -55.5), abs=0.1)


def test_two_rays_go_over_into_diffraction_without_counting_twice():
    wet = {"reflection": "wet", "polarisation": "horizontal"}
    away = link(2.4e9, 1.5, (200, 0, -10), wet, velocity_mps=(100, 0, 0))
    times = np.linspace(0, 48, 4000)
    found, distance_m = beyond_friis_db(away, times), 200 + 100 * times
    two_rays = -20 * np.log10(2 * np.abs(np.sin(math.tau * 15 / distance_m / away.wavelength_m)))
    error = (found - two_rays)[distance_m > 300]  # beyond the last null
    assert np.abs(error).max() < 2 and np.abs(np.diff(error)).max() < 0.05
    assert found[-1] == pytest.approx(10.5, abs=0.1)
    assert budget(away, times[::200]).gain_db == pytest.approx(
        20 * np.log10(np.abs(uw.paths(away, times[::200]).gains.sum(axis=1))), abs=0.01
    )


def test_links_over_real_hills():
    terrain, errors = uw.read_terrain(public_file("terrain/N44W072.hgt")), []
    with public_file("terrain/links.csv").open() as file:
        rows = [{key: float(x) for key, x in row.items()} for row in csv.DictReader(file)]
    for row in rows:
        at = row["station_lat_deg"], row["station_lon_deg"]
        north, east, _ = geodetic2ned(row["uav_lat_deg"], row["uav_lon_deg"], 0, *at, 0)
        uav_m = north, east, row["station_ground_m"] - row["uav_ground_m"] - row["uav_height_m"]
        ends = row["station_height_m"], uav_m, {"location_deg": at}
        found = budget(link(row["carrier_hz"], *ends, terrain=terrain))
        assert found.los == row["line_of_sight"]
        errors.append(abs(found.diffraction_db - row["diffraction_db"]))
    assert np.mean(np.less(errors, 1)) >= 0.95 and np.median(errors) < 0.1


@pytest.mark.parametrize("uav_m", [100, 112, 130, 170])
def test_a_sharp_ridge_is_a_knife_edge(tmp_path, uav_m):
    """Fresnel's integrals, with the ITU's correction for terrain."""

    def wall(north, east):
        return 120 * np.clip(2 - np.abs(north - 2000) / 45, 0, 1) + 0 * east

    terrain = uw.read_terrain(write_tif(tmp_path / "wall.tif", wall))
    scenario = link(433e6, 100, (4000, 0, -uav_m), terrain=terrain)
    nu = (120 + 0.24 - (100 + uav_m) / 2) * math.sqrt(2 / scenario.wavelength_m / 1000)
    s, c = scipy.special.fresnel(nu)
    edge_db = max(-10 * math.log10(((0.5 - c) ** 2 + (0.5 - s) ** 2) / 2), 0)
    wanted = edge_db + (1 - math.exp(-edge_db / 6)) * 10.08
    assert budget(scenario).diffraction_db == pytest.approx(wanted, abs=0.6)
    assert budget(scenario).los == (nu < 0)


@pytest.mark.parametrize("station", [{}, {"velocity_mps": (-3, 4, -0.5)}])
def test_the_stream_passes_behind_a_hill_without_a_step(hills, station):
    scenario = link(915e6, 5, (3000, 0, -200), station, velocity_mps=(20, 5, 4), terrain=hills)
    whole, cut = (uw.Channel(scenario, 2000) for _ in range(2))
    played = whole.process(ones(80_000))
    assert np.array_equal(played, np.hstack([cut.process(ones(n)) for n in (1, 33_333, 46_666)]))
    level_db, found = 20 * np.log10(np.abs(played)), budget(scenario, np.arange(0, 40, 2))
    assert level_db[::4000] == pytest.approx(found.gain_db, abs=0.1)
    assert np.abs(np.diff(level_db)).max() < 0.1 and found.diffraction_db[0] == 0
    state = whole.state()
    assert not state["los"] and state["diffraction_db"] > 25
    assert state["terrain_m"] == pytest.approx(ridge(3800, 0) - HOME[2], abs=0.5)


def test_a_station_and_its_scatterers_stand_on_the_terrain(hills):
    """Both ends are the same when the origin is at the other one."""
    crest = {"location_deg": degrees(2000, 0), "reflection": "wet"}
    from_crest = link(2.4e9, 2, (2000, 0, 50), crest, terrain=hills, k_factor=3)
    hover = uw.Track([0, 9], [(4000, 0, -30)] * 2, origin_deg=HOME[:2])
    from_home = replace(from_crest, uav_position_m=(0, 0, 0), track=hover)
    state = uw.Channel(from_home, 1e3).state()
    assert state["station_position_m"] == pytest.approx((2000, 0, -82), abs=0.3)
    first, second = (uw.paths(each, [0]) for each in (from_home, from_crest))
    assert np.abs(first.gains) == pytest.approx(np.abs(second.gains), rel=0.01)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"uav_position_m": (4000, 0, 40)}, None),
        ({"uav_position_m": (4000, 0, 70)}, r"UAV is below the ground.*-\d\d\.\d m from"),
        ({"uav_position_m": (2000, 0, -70)}, "UAV is below the ground"),
        ({"ground_position_m": (1900, 0, -2)}, "station is below.*ground_location_deg"),
        ({"uav_position_m": (0, 2000, -70)}, r"no height at \(47.397\d+, 8.57\d+\).*N47E008"),
        ({"ground_location_deg": (-0.5, -0.5)}, "S01W001"),
        ({"ground_location_deg": None}, "needs a place on Earth"),
    ],
)
def test_a_valley_is_ordinary_and_the_inside_of_a_hill_is_not(hills, values, said):
    scenario = link(1e9, 2, (9, 0, -50), terrain=hills)
    if said:
        with pytest.raises(ValueError, match=said):
            changed(scenario, values)
    else:
        assert budget(changed(scenario, values)).diffraction_db > 30


def test_a_void_between_the_ends_is_refused_and_a_stream_that_meets_one_says_so(tmp_path):
    def holed(north, east):
        return np.where(np.hypot(north - 1000, east) < 60, -32768, 400)

    terrain = uw.read_terrain(write_tif(tmp_path / "holed.tif", holed))
    with pytest.raises(ValueError, match=r"no height at \(47.40[56]\d+, 8.5455.*void"):
        link(1e9, 2, (2000, 0, -50), terrain=terrain)
    across = link(1e9, 2, (2000, 400, -50), terrain=terrain, velocity_mps=(0, -20, 0))
    with pytest.raises(ValueError, match="void"):
        budget(across, 20)
    with pytest.warns(UserWarning, match="not valid.*void"):
        assert np.isfinite(uw.Channel(across, 2000).process(ones(40_000))).all()


def test_a_mission_over_terrain_is_flown_again_by_its_scenario(hills, tmp_path):
    items = [item(22, up=40), item(16, at=(4000, 0), up=40, frame=10), item(21)]
    (tmp_path / "a.plan").write_text(plan_text(items))
    (tmp_path / "s.yaml").write_text(
        f"terrain: {hills.path}\ntrack: {{path: a.plan, speed_mps: 10}}\nground: true"
    )
    scenario = uw.load_scenario(tmp_path / "s.yaml")
    assert scenario.track == uw.read_mission(tmp_path / "a.plan", 10, terrain=hills)
    north, _, down = scenario.track.position_at(np.arange(0, scenario.track.duration_s + 1)).T
    over_m = -down - ridge(north, 0) + HOME[2]
    assert np.abs(over_m - 40)[(north > 5) & (north < 3995)].max() < 1 and abs(over_m[-1]) < 0.2
    uw.save_scenario(scenario, tmp_path / "again.json")
    assert uw.load_scenario(tmp_path / "again.json") == scenario
    assert budget(pickle.loads(pickle.dumps(scenario)), 400).diffraction_db > 30
    with pytest.raises(ValueError, match=r"item 2: its height is over the terrain.*level"):
        replace(scenario, terrain=None)
    assert replace(scenario, terrain="level").track.position_m[:, 2].min() == pytest.approx(-40)
    (tmp_path / "b.plan").write_text(plan_text([items[0], item(16, at=(4000, 0), up=40)]))
    with pytest.raises(ValueError, match=r"below the ground .* on its way to item 2"):
        replace(scenario, track=uw.read_mission(tmp_path / "b.plan", 10))


@pytest.mark.parametrize("pattern", ["patch", "sector", "grid"])
def test_a_tracking_antenna_keeps_its_peak_on_the_uav(pattern):
    theta, phi = np.mgrid[:181:5, :360:5]
    if pattern == "grid":
        pattern = uw.PatternGrid(theta[:, 0], phi[0], 8 - np.hypot(theta - 70, phi - 200) / 4)
    antenna = uw.Antenna(pattern=pattern, gain_dbi=8, tracking=True)
    plain = link(2.4e9, 3, (-100, 2, -40), velocity_mps=(20, 0, 0))
    tracked = replace(plain, ground=replace(plain.ground, antenna=antenna))
    gains = [np.abs(uw.Channel(s, 4000).process(ones(40_000))) for s in (tracked, plain)]
    assert 20 * np.log10(gains[0] / gains[1]) == pytest.approx(8, abs=0.1)
    assert budget(tracked, 7).gain_db == pytest.approx(budget(plain, 7).gain_db + 8, abs=0.1)
    with pytest.raises(ValueError, match="only a station's"):
        replace(plain, antenna=antenna)


def sloped(north, east):
    return 500 + 0.1 * north - 0.05 * east


def test_tiles_join_without_a_seam_and_only_the_needed_ones_are_read(tmp_path):
    for name, east in ("west", (-900, 0)), ("east", (0, 900)), ("far", (20e3, 21e3)):
        file = write_tif(tmp_path / f"{name}.tif", sloped, (-900, 900), east)
    file.write_bytes(file.read_bytes()[:2000])
    (tmp_path / "notes.txt").write_text("no tile")
    terrain, east = uw.read_terrain(tmp_path), np.linspace(-100, 100, 99)
    assert terrain.height_m(*zip(*(degrees(70, e) for e in east))) == pytest.approx(
        sloped(70, east)
    )
    with pytest.raises(ValueError, match=r"far\.tif cannot be read"):
        terrain.height_m(*degrees(0, 20.5e3))


@pytest.mark.parametrize("name", ["N47E008.hgt", "N47E008.SRTMGL3.hgt.zip", "utm.tif", "feet.tif"])
def test_each_kind_of_file_gives_the_same_heights(tmp_path, name):
    import rasterio.warp

    def plane(latitude, longitude):
        return 1200 * (latitude - 47) + 2400 * (np.array(longitude) - 8)

    file, hgt = tmp_path / name, plane(*np.mgrid[48:47:1201j, 8:9:1201j]).round().astype(">i2")
    if name.endswith(".hgt"):
        hgt.tofile(file)
    elif name.endswith(".zip"):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("L32/N47E008.hgt", hgt.tobytes())
    else:
        y, x = np.mgrid[5250990:5249e3:-20, 465010:467e3:20]
        east, north = rasterio.warp.transform("EPSG:32632", "EPSG:4326", x.ravel(), y.ravel())
        where = {"crs": "EPSG:32632", "transform": rasterio.Affine(20, 0, 465e3, 0, -20, 5251e3)}
        with rasterio.open(file, "w", "GTiff", 100, 100, 1, dtype="float32", **where) as tif:
            tif.units, unit_m = (["ft"], 0.3048) if name == "feet.tif" else (["metre"], 1)
            tif.write(plane(np.array(north), east).reshape(100, 100) / unit_m, 1)
    assert uw.read_terrain(file).height_m(47.4003, 8.5501) == pytest.approx(1800.6, abs=0.1)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("a.hgt", "keeps its name"),
        ("a.tif", "cannot be read"),
        ("a.zip", "zip"),
        ("a.vrt", "has 0"),
    ],
)
def test_what_is_no_terrain_is_refused_by_name(tmp_path, name, said):
    (tmp_path / name).write_text("<VRTDataset/>")
    with pytest.raises(ValueError, match=f"{name}.*{said}"):
        uw.read_terrain(tmp_path / name)


@given(st.booleans(), st.data())
def test_a_damaged_terrain_is_read_or_refused(tmp_path_factory, zipped, data):
    file = write_tif(tmp_path_factory.mktemp("terrain") / "a.tif", sloped, (-90, 90), (-90, 90))
    if zipped:
        with zipfile.ZipFile(file.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(file, file.name)
        file = file.with_suffix(".zip")
    content = bytearray(file.read_bytes())
    at, patch = data.draw(st.integers(0, len(content))), data.draw(st.binary(max_size=4))
    content[at : at + len(patch) if patch else None] = patch
    file.write_bytes(content)
    try:
        assert -500 < uw.read_terrain(file).height_m(*HOME[:2]) < 9000
    except ValueError as error:
        assert str(file) in str(error)
