"""Textbook fields in float64, and the files that solvers and makers would write of them.

A field is a function of unit vectors, (3, ...), and is in the same frame as they are.
"""

import numpy as np

THETA, PHI = np.arange(0, 181, 10.0), np.arange(0, 360, 15.0)
#: From a file's frame, where z is up, to forward, right and down.
Z_UP = np.array([1, -1, -1])[:, None]


def dipole(axis):
    axis = np.divide(axis, np.linalg.norm(axis))

    def field(unit):
        c = np.tensordot(axis, unit, 1)
        size = np.sqrt(1.641) * np.cos(np.pi / 2 * c) / np.maximum(1 - c**2, 1e-12)
        return size * (np.multiply.outer(axis, np.ones_like(c)) - c * unit) + 0j

    return field


def turnstile(unit):
    """Right-handed along +z."""
    return (dipole((1, 0, 0))(unit) - 1j * dipole((0, 1, 0))(unit)) / np.sqrt(2)


def sphere(count=500, seed=0):
    unit = np.random.default_rng(seed).standard_normal((3, count))
    return unit / np.linalg.norm(unit, axis=0)


def components(field, theta=THETA, phi=PHI):
    """Theta, phi, E theta and E phi, each (theta, phi). The formulas hold for any angle."""
    theta, phi = np.meshgrid(theta, phi, indexing="ij")
    (st, sp), (ct, cp) = np.sin(np.radians([theta, phi])), np.cos(np.radians([theta, phi]))
    x, y, z = field(np.array([st * cp, st * sp, ct]))
    return theta, phi, ct * cp * x + ct * sp * y - st * z, cp * y - sp * x


def _rows(field, *angles):
    return zip(*(part.ravel() for part in components(field, *angles)))


def _db(*fields):
    return 10 * np.log10(sum(abs(e) ** 2 for e in fields) + 1e-99)


def _deg(field):
    return np.angle(field, deg=True)


def nec_text(fields, *angles, ground=""):
    """`fields` is by frequency."""
    text = "   NUMERICAL ELECTROMAGNETICS CODE\n   GW 1 is a wire\n"
    for hertz, field in fields.items():
        text += f"  FREQUENCY : {hertz / 1e6:.4E} MHz\n  {ground}\n 1 11 0.1000 0.2000\n\n"
        text += "  ---- RADIATION PATTERNS ----\n\n  THETA  PHI  VERTC\n DEGREES DEGREES DB\n"
        for theta, phi, a, b in _rows(field, *angles):
            gains = "".join(
                f"{g if g > -200 else -999.99:7.2f}" for g in (_db(a), _db(b), _db(a, b))
            )
            parts = "".join(f"{0.53 * abs(e):12.4E}{_deg(e):9.2f}" for e in (a, b))
            sense = "LINEAR" if abs(a) > 0.1 else ""
            text += f"{theta:8.2f}{phi:9.2f} {gains}  0.0000  -0.00 {sense:6}{parts}\n"
        text += "\n  DATA CARD No: 5 EN 0 0.00000E+00\n"
    return text


def ffd_text(fields, theta=THETA, phi=PHI):
    text = "".join(f"{a[0]:g} {a[-1]:g} {len(a)}\n" for a in (theta, phi))
    text += f"Frequencies {len(fields)}\n" * (None not in fields)
    for hertz, field in fields.items():
        text += f"Frequency {hertz:e}\n" if hertz else ""
        for *_, a, b in _rows(field, theta, phi):
            text += " ".join(f"{7 * x:.8e}" for x in (a.real, a.imag, b.real, b.imag)) + "\n"
    return text


def cst_text(field, *angles, total="Dir.", unit="dBi"):
    size = {
        "dBi": _db,
        "": lambda *e: 10 ** (_db(*e) / 10),
        "V/m": lambda *e: 9 * 10 ** (_db(*e) / 20),
    }
    text = (
        f"Theta [deg.]  Phi   [deg.]  Abs({total:4})[{unit:6}]   Abs(Theta)[{unit:6}]  Phase(Theta)"
        f"[deg.]  Abs(Phi  )[{unit:6}]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]  \n{'-' * 150}\n"
    )
    for theta, phi, a, b in _rows(field, *angles):
        row = theta, phi, size[unit](a, b), size[unit](a), _deg(a), size[unit](b), _deg(b), 40
        text += "".join(f"{x:16.5e}" for x in row) + "\n"
    return text


def report_text(fields, *angles):
    """As HFSS exports a report."""
    names = [f"{part}(rE{e}) [mV]" for e in ("Theta", "Phi") for part in ("re", "im")]
    text = ",".join(f'"{name}"' for name in ("Freq [GHz]", "Phi [deg]", "Theta [deg]", *names))
    for hertz, field in fields.items():
        for theta, phi, a, b in _rows(field, *angles):
            row = hertz / 1e9, phi, theta, *(5e3 * np.array([a.real, a.imag, b.real, b.imag]))
            text += "\n" + ",".join(f"{x:.7g}" for x in row)
    return text


def chamber_text(field, *angles, header="Theta (deg),Phi (deg),Gain (dBi)", row=lambda *x: x):
    rows = (row(theta, phi, max(_db(a, b), -80)) for theta, phi, a, b in _rows(field, *angles))
    return "\n".join([header, *(",".join(f"{x:.4f}" for x in each) for each in rows)]) + "\n"


def msi_text(level, upright, gain="GAIN 15 dBi"):
    """The losses are functions of an angle from -180 to 180."""
    text = f"NAME A panel\nFREQUENCY 2450\n{gain}\nTILT ELECTRICAL\n"
    for name, loss in (("HORIZONTAL", level), ("VERTICAL", upright)):
        text += f"{name} 360\n"
        text += "".join(f"{a} {loss((a + 180) % 360 - 180):.2f}\n" for a in range(360))
    return text


def panel_level(azimuth):
    """Wider to the right."""
    return min(12 * (azimuth / (80 if azimuth > 0 else 50)) ** 2, 28)


def panel_upright(down):
    """Tilted down by 6 degrees."""
    return min(12 * ((down - 6) / 14) ** 2, 28)
