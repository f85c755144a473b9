"""Each format gives the field that it was written from, or says why not."""

import warnings

import numpy as np
import pattern_files as files
import pytest
from gnuradio import uavwobble as uw
from gnuradio.uavwobble._formats.patterns import samples
from gnuradio.uavwobble._model.antenna.patterns import pattern_of
from hypothesis import given
from hypothesis import strategies as st
from pattern_files import PHI, THETA, Z_UP, dipole, sphere, turnstile
from reference import error_db, public_file

pytestmark = pytest.mark.filterwarnings("error")
UNIT = np.c_[sphere(), np.eye(3), -np.eye(3)]
TILTED = dipole((1, 2, 2))
COARSE = np.arange(0, 181, 30.0), np.arange(0, 360, 45.0)
WRITERS = {
    "nec": lambda field, *angles: files.nec_text({2.4e9: field}, *angles),
    "ffd": lambda field, *angles: files.ffd_text({None: field}, *angles),
    "report": lambda field, *angles: files.report_text({2.4e9: field}, *angles),
    "cst": files.cst_text,
    "cst, linear": lambda *given: files.cst_text(*given, unit=""),
    "cst, volts": lambda *given: files.cst_text(*given, total="E", unit="V/m"),
}
MSI = files.msi_text(files.panel_level, files.panel_upright)
CHAMBER = files.chamber_text(TILTED)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patterns")

    def reader(text, frequency_hz=None, name="a.txt"):
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return uw.read_pattern(folder / name, frequency_hz)

    return reader


def field_of(grid):
    """In the file's frame."""
    return Z_UP * pattern_of(uw.Antenna(pattern=grid)).field(Z_UP * UNIT)


def gain_dbi(grid, azimuth_deg, down_deg):
    azimuth, down = np.radians(np.broadcast_arrays(azimuth_deg, down_deg))
    unit = np.array([np.cos(down) * np.cos(azimuth), np.cos(down) * np.sin(azimuth), np.sin(down)])
    return 20 * np.log10(pattern_of(uw.Antenna(pattern=grid)).amplitude(unit))


@given(
    st.sampled_from(list(WRITERS)),
    st.integers(0, 1000),
    st.sampled_from(
        [
            (THETA, PHI),
            (THETA[::-1], np.arange(-180, 181, 20.0)),
            (np.arange(-180, 181, 12.0), np.arange(0, 180, 15.0)),
            (np.arange(-180, 180, 12.0), np.arange(-90, 91, 15.0)),
            (np.arange(0, 361, 12.0), np.arange(0, 181, 18.0)),
            (np.arange(5, 180, 10.0), PHI + 7.5),
        ]
    ),
)
def test_any_field_comes_back_from_any_format_and_range(read, name, seed, angles):
    a, b = sphere(2, seed).T

    def field(unit):  # in quadrature, their powers add
        return 0.8 * dipole(a)(unit) + 0.6j * dipole(b)(unit)

    assert error_db(field_of(read(WRITERS[name](field, *angles))), field(UNIT)) < -48


@pytest.mark.parametrize(
    ("name", "field"), [("tilted_dipole", dipole((1, 0, 1))), ("turnstile", turnstile)]
)
def test_what_nec2c_wrote(name, field):
    found, wanted = field_of(uw.read_pattern(public_file(f"formats/{name}.out"))), field(UNIT)
    phase = np.exp(1j * np.angle(np.vdot(wanted, found)))
    # The turnstile's wires are 0.4 mm apart, which is 1.2 degrees.
    assert error_db(found, phase * wanted) < (-45 if name == "tilted_dipole" else -40)


@pytest.mark.parametrize("negated", [lambda theta: theta < 0, lambda theta: theta == -180])
def test_the_sign_at_a_negative_theta_is_the_smooth_one(read, negated):
    def field(unit):
        return turnstile(unit) * np.where(negated(theta), -1, 1)[:, None]

    theta = np.arange(-180, 180, 10)
    grid = read(files.cst_text(field, theta, np.arange(-90, 90, 15)))
    assert error_db(field_of(grid), turnstile(UNIT)) < -48


def test_msi_angles_that_all_but_coincide_are_one(read):
    assert read(MSI.replace("HORIZONTAL 360\n", "HORIZONTAL 360\n1e-320 0\n")) == read(MSI)


def test_a_makers_msi_file():
    grid = uw.read_pattern(public_file("formats/anonymous.msi"))
    assert gain_dbi(grid, 0, [0, 30, -15]) == pytest.approx(
        9.84 - np.r_[0.17, 17.72, 3.51], abs=0.01
    )


def test_msi_keeps_both_cuts(read):
    grid, angles = read(MSI), np.arange(-179, 180)
    upright = np.array([files.panel_upright(a) for a in angles])
    assert gain_dbi(grid, 0, angles) == pytest.approx(15 - upright, abs=0.02)
    level = np.array([files.panel_level(a) for a in range(-40, 41)])  # through the tilted beam
    assert gain_dbi(grid, np.arange(-40, 41), 6) == pytest.approx(15 - level, abs=0.1)


def test_an_msi_beam_need_not_be_at_an_azimuth_of_0(read):
    grid = read(files.msi_text(lambda a: files.panel_level(a - 90), files.panel_upright))
    assert gain_dbi(grid, 90, [6, 20]) == pytest.approx([15, 3], abs=0.02)


@pytest.mark.parametrize(
    ("line", "peak"), [("GAIN 12", 14.15), ("Gain\t12,5 dBd", 14.65), ("GAIN (dBi) 12", 12)]
)
def test_msi_gain_is_dbd_unless_marked(read, line, peak):
    assert read(MSI.replace("GAIN 15 dBi", line)).gain_dbi.max() == pytest.approx(peak)


@pytest.mark.parametrize(
    "text",
    [
        CHAMBER.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-16"),
        "Chamber 2, theta over phi\n\n# " + CHAMBER.replace(",", "\t") + "End of data\n",
        CHAMBER.replace(",", "  ").replace("Gain", "Total gain"),
        CHAMBER.replace("Theta (deg),Phi (deg),Gain (dBi)", "θ,φ,gain\ndeg,deg,dBi"),
        files.chamber_text(
            TILTED, header="gain_dbd,phi_deg,theta_deg", row=lambda t, p, g: (g - 2.15, p, t)
        ),
        files.chamber_text(
            TILTED, header="El,Bearing,dB(GainTotal) []", row=lambda t, p, g: (90 - t, -p, g)
        ),
        files.chamber_text(
            TILTED,
            header="theta (rad),phi (rad),gain",
            row=lambda t, p, g: (np.radians(t), np.radians(p), g),
        ),
    ],
    ids=range(7),
)
def test_a_table_as_people_save_it(read, text):
    _, _, a, b = files.components(TILTED)
    grid = read(text)
    assert grid.theta_deg == pytest.approx(THETA) and grid.phi_deg == pytest.approx(PHI)
    assert 10 ** (grid.gain_dbi / 10) == pytest.approx(abs(a) ** 2 + abs(b) ** 2, abs=1e-4)


def test_a_table_without_phi_is_the_same_all_round(read):
    grid = read("elevation,gain (dBi)\n-90,-20\n0,2\n30,-1\n90,-25\n")
    assert gain_dbi(grid, [0, 77, 200], [0, -30, -30]) == pytest.approx([2, -1, -1], abs=1e-3)


@pytest.mark.parametrize("write", [files.nec_text, files.ffd_text, files.report_text])
def test_one_of_several_frequencies(read, write):
    text = write({2.4e9: TILTED, 5.8e9: turnstile})
    with pytest.raises(ValueError, match=r"2 frequencies, from 2400 to 5800 MHz: .* frequency_hz"):
        read(text)
    assert error_db(field_of(read(text, 5.75e9)), turnstile(UNIT)) < -48
    with pytest.warns(UserWarning, match="nearest frequency to 900 MHz is 2400"):
        read(text, 9e8)


def shifted(unit):
    return TILTED(unit) * np.exp(15j * unit[2])


WARNED = {
    "holds the mirror ray already": files.nec_text({1e9: TILTED}, ground="FINITE GROUND"),
    "radiates nothing beyond": files.cst_text(TILTED, THETA[:10]),
    "nothing between phi = 300 and 360": files.cst_text(TILTED, THETA, PHI[:-3]),
    "phase jumps": files.cst_text(shifted),
    "polarisation is not read": files.cst_text(TILTED)
    .replace("(Theta)", "(Left)")
    .replace("(Phi  )", "(Right)"),
    "anticlockwise": CHAMBER.replace("Phi", "Azimuth"),
    "directivity is used": CHAMBER.replace("Gain (dBi)", "Level (dBm)"),
    "normalised": "theta,gain (dB)\n0,0\n180,-20",
    "no GAIN": MSI.replace("GAIN 15 dBi", ""),
    "cuts allow only": MSI.replace("GAIN 15", "GAIN 25"),
    "never reaches its GAIN": files.msi_text(lambda a: 9, lambda a: 9),
}


@pytest.mark.parametrize("text", WARNED)
def test_what_is_in_doubt_is_warned_of(read, text):
    with pytest.warns(UserWarning, match=text):
        read(WARNED[text])


REFUSED = {
    "empty": " \n",
    "averages .* losses below the peak": "theta,gain (dBi)\n0,0\n60,12\n120,30\n180,30",
    "MSI holds losses": files.msi_text(lambda a: -files.panel_level(a), files.panel_upright),
    "VERTICAL cut has 3.. of 360": MSI.rsplit("\n", 9)[0],
    "second HORIZONTAL": MSI + MSI,
    "no RADIATION PATTERNS": "NUMERICAL ELECTROMAGNETICS CODE",
    "11 numbers": files.nec_text({1e9: TILTED})[:-60],
    "line 419 should hold": files.nec_text({1e9: TILTED}).replace("  170.00     0.00", "?", 1),
    "promise 456 rows, but it has 455": WRITERS["ffd"](TILTED).rsplit("\n", 2)[0],
    "one cut: there is nothing": files.ffd_text({None: TILTED}, np.arange(-180, 181, 2), [0]),
    "one cut, at theta = 90": files.chamber_text(TILTED, [90]),
    "one cut, at phi = 0": files.chamber_text(TILTED, THETA, [0]),
    "one cut: it has no theta": "azimuth,gain (dBi)\n0,0\n180,-3",
    "no value for theta = 10, phi = 15": CHAMBER.replace("\n10.0000,15.0000", "\n#"),
    "different values": CHAMBER + "90,0,-50",
    "line 3 has 'n/a' under 'gain'": "theta,gain\n0,-3\n90,n/a\n180,-3",
    "decimal commas": CHAMBER.replace(".", ","),
    "unit of 'gain' is not clear": "theta,gain\n0,0\n90,1.6\n180,0",
    "is a total gain": "theta,loss (dB)\n0,0\n180,20",
    "hold the same": "theta,gain 1 (dBi),gain 2 (dBi)\n0,0,0\n180,-9,-9",
    "name the column theta": CHAMBER.replace("Theta", "Elevation"),
    "too small for degrees": "theta,gain\n0,-9\n1.57,0\n3.14,-9",
    "do not add up": files.cst_text(TILTED)
    .replace("Abs(Phi  )", "Peak")
    .replace("Ax.Ratio", "Abs(Phi)"),
    "header names its columns": "0,0,1.5\n10,0,1.2\n20,0,1.0\n",
    "CST farfield source": "// CST Farfield Source File\n// >> Phi, Theta, Re(E_Theta)\n0 0 1\n",
    "FEKO": "##File Type: Far Field\n# Theta Phi Gain(Total)\n0 0 1\n",
    "NEC's input": "CM a dipole\nCE\nGW 1 21 0 0 -1 0 0 1 1e-3\n",
    "workbook": b"PK\x03\x04\x14\x00",
    "Touchstone": "! S11\n# GHz S MA R 50\n1 0.5 20\n",
}


@pytest.mark.parametrize("text", REFUSED)
def test_refusals(read, text):
    with pytest.raises(ValueError, match=f"a.txt: .*{text}"):
        read(REFUSED[text])


def test_a_suffix_names_what_the_content_does_not(read):
    with pytest.raises(ValueError, match="Radio Mobile"):
        read("0\n-0.1\n-0.3\n", name="yagi.ant")


def test_size_limits(read, monkeypatch):
    with pytest.raises(ValueError, match="line 2 has over 131,072 characters"):
        read(MSI.replace("2450", "9" * 200_000))
    with pytest.raises(ValueError, match="start, stop and count"):
        read("0 180 1e12\n0 360 5\n0 0 0 0\n")
    with pytest.raises(ValueError, match="no grid"):
        read("theta,phi,gain\n" + "".join(f"{n / 20},{n / 10},-1\n" for n in range(2000)))
    for limit, text in (("MAX_LINES", "over 99 lines"), ("MAX_BYTES", "over 0 MB")):
        monkeypatch.setattr(samples, limit, 99)
        with pytest.raises(ValueError, match=text):
            read(MSI)


SAMPLES = [write(TILTED, *COARSE).encode() for write in (*WRITERS.values(), files.chamber_text)]
JUNK = st.binary(max_size=6) | st.sampled_from(
    [
        b"nan",
        b"inf",
        b"-inf",
        b"1e308",
        b"e99",
        b"-",
        b"\n",
        b",",
        b'"',
        b" 0 ",
        b"\0",
        b"999",
        b"(",
    ]
)


@given(
    st.sampled_from([*SAMPLES, MSI.encode()]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 200), JUNK), min_size=1, max_size=4),
)
def test_a_damaged_file_is_refused_or_gives_a_sound_pattern(read, data, damage):
    for where, lost, junk in damage:
        start = int(where**3 * len(data))  # most often in the header
        data = data[:start] + junk + data[start + lost * (lost % 3 == 0) :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            grid = read(data)
        except ValueError as error:
            assert "a.txt: " in str(error)
        else:
            assert np.isfinite(pattern_of(uw.Antenna(pattern=grid)).amplitude(UNIT)).all()


def tilted_fields():
    """Theta, phi, and the two components of a short dipole along (1, 0, 2), as flat arrays."""
    theta, phi = np.radians(np.mgrid[0:181:10, 0:361:15]).reshape(2, -1)
    fields = np.array([np.cos(theta) * np.cos(phi) - 2 * np.sin(theta), -np.sin(phi)])
    return *np.degrees([theta, phi]), *fields * np.sqrt(1.5 / 5) * np.exp(0.3j)


def read_table(path, header, *columns, delimiter=",", hertz=None):
    np.savetxt(path, np.transpose(columns), "%.9g", delimiter, header=header, comments="")
    return uw.read_pattern(path, hertz)


def test_each_column_has_its_own_unit(tmp_path):
    theta, phi, a, b = tilted_fields()
    angles, wanted = "Theta [deg],Phi [deg],", np.reshape([a, b], (2, 19, -1))[..., :-1]
    parts = "re(rETheta) [V],im(rETheta) [mV],re(rEPhi) [uV],im(rEPhi) [kV]"
    sizes = "mag(rETheta) [mV],ang_rad(rETheta) [rad],mag(rEPhi) [V],ang_deg(rEPhi) [deg]"
    for header, columns in (
        (parts, (a.real, a.imag * 1e3, b.real * 1e6, b.imag / 1e3)),
        (sizes, (abs(a) * 1e3, np.angle(a), abs(b), np.angle(b, deg=True))),
    ):
        grid = read_table(tmp_path / "p.csv", angles + header, theta, phi, *columns)
        assert np.array([grid.e_theta, grid.e_phi]) == pytest.approx(wanted, abs=0.01)


def test_a_bare_gain_of_hfss_and_the_short_names_of_cst(tmp_path):
    theta, phi, a, b = tilted_fields()
    gain = abs(a) ** 2 + abs(b) ** 2 + 1e-4
    db, path = 10 * np.log10(gain), tmp_path / "p.txt"
    wanted = pytest.approx(db.reshape(19, -1)[:, :-1], abs=1e-4)
    assert read_table(path, "Phi[deg],Theta[deg],GainTotal", phi, theta, gain).gain_dbi == wanted
    header = "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[dBi   ]  Abs(Horiz)[dBi   ]  Phase(Horiz)[deg.]"
    header += "  Abs(Verti)[dBi   ]  Phase(Verti)[deg.]"
    columns = theta, phi, db, db - 3, phi, db - 3, phi
    with pytest.warns(UserWarning, match="polarisation is not read"):
        assert read_table(path, header, *columns, delimiter="   ").gain_dbi == wanted


@pytest.mark.parametrize("across", ["Phi", "Theta"])
def test_a_report_with_a_column_for_each_angle_and_frequency(across, tmp_path):
    theta, phi, a, b = (x.reshape(19, -1) for x in tilted_fields())
    db = 10 * np.log10(abs(a) ** 2 + abs(b) ** 2 + 1e-4)
    down, rows, angles, table = "Theta", theta[:, 0], phi[0], db.T
    if across == "Theta":
        down, rows, angles, table = "Phi", phi[0], theta[:, 0], db
    names = [
        f"\"dB(GainTotal) [] - Freq='{hertz}' {across}='{angle:g}deg'\""
        for hertz in ("900MHz", "2.4GHz")
        for angle in angles
    ]
    header, path = ",".join([f'"{down} [deg]"', *names]), tmp_path / "p.csv"
    grid = read_table(path, header, rows, *table - 5, *table, hertz=2.4e9)
    assert grid.gain_dbi == pytest.approx(db[:, :-1], abs=1e-4)
    with pytest.raises(ValueError, match="2 frequencies, from 900 to 2400 MHz"):
        uw.read_pattern(path)
