"""The radio channel of a wobbling UAV, and estimators of its coherence time.

Names are imported when they are first asked for. So only the blocks need GNU Radio, and
`uavwobble doctor` starts even where SciPy is broken. The imports below are the one list of them.
"""

import importlib as _importlib
import pathlib as _pathlib
import re as _re
import sys as _sys
import typing as _typing

from ._version import __version__ as __version__

if _typing.TYPE_CHECKING:
    from . import grc as grc
    from . import theory as theory
    from ._blocks.channels import array_channel_cc as array_channel_cc
    from ._blocks.channels import channel_cc as channel_cc
    from ._blocks.channels import mimo_channel_cc as mimo_channel_cc
    from ._blocks.channels import swarm_channel_cc as swarm_channel_cc
    from ._blocks.estimators import acf_estimator as acf_estimator
    from ._blocks.estimators import correlation_estimator as correlation_estimator
    from ._blocks.mavlink_source import mavlink_source as mavlink_source
    from ._blocks.theory_curve import theory_curve as theory_curve
    from ._blocks.views import coherence_view as coherence_view
    from ._blocks.views import flight_view as flight_view
    from ._bridge import Bridge as Bridge
    from ._formats.flight_logs import read_flight_log as read_flight_log
    from ._formats.flight_logs import read_flight_track as read_flight_track
    from ._formats.missions import read_mission as read_mission
    from ._formats.path_reader import read_paths as read_paths
    from ._formats.patterns import read_pattern as read_pattern
    from ._formats.scenarios.file import load_scenario as load_scenario
    from ._formats.scenarios.file import load_swarm as load_swarm
    from ._formats.scenarios.file import save_scenario as save_scenario
    from ._formats.terrain import read_terrain as read_terrain
    from ._model.antenna.grid import PatternGrid as PatternGrid
    from ._model.antenna.patterns import Antenna as Antenna
    from ._model.build import paths as paths
    from ._model.ground import Ground as Ground
    from ._model.loss.formulas import PathLoss as PathLoss
    from ._model.pose.course import Airframe as Airframe
    from ._model.pose.drift import Drift as Drift
    from ._model.pose.track import Track as Track
    from ._model.pose.wobble import Gaussian as Gaussian
    from ._model.pose.wobble import Recorded as Recorded
    from ._model.pose.wobble import Sinusoidal as Sinusoidal
    from ._model.pose.wobble import Still as Still
    from ._model.pose.wobble import Wiener as Wiener
    from ._model.replay import Replay as Replay
    from ._model.scenario import Scatterer as Scatterer
    from ._model.scenario import Scenario as Scenario
    from ._model.swarm import swarm_from_positions as swarm_from_positions
    from ._model.terrain import Terrain as Terrain
    from ._testbench.calibration import calibrate as calibrate
    from ._testbench.channel import Channel as Channel
    from ._testbench.error_rates import error_rates as error_rates
    from ._testbench.fade import fade_recording as fade_recording
    from ._testbench.hover import fit_hover as fit_hover
    from ._testbench.link_report import link_report as link_report
    from ._testbench.measure import estimate_acf as estimate_acf
    from ._testbench.measure import measure_recording as measure_recording

_FILE = _pathlib.Path(__file__)
#: Each public name's module. That of a public module is ".".
_HOMES = {
    name: home
    for home, name in _re.findall(r"(?m)^ +from (\S+) import (\w+) as", _FILE.read_text("utf-8"))
}
#: Without the blocks, so that a star import works without GNU Radio.
__all__ = [name for name, home in _HOMES.items() if not home.startswith("._blocks")]

# Companion's Python finds the extras of the venv that `install-grc` linked from. They go last on
# the path, so that they can never replace the NumPy under GNU Radio.
if (_NOTE := _FILE.parent.with_suffix(".site")).is_file():
    _sys.path += [folder for folder in _NOTE.read_text().splitlines() if folder not in _sys.path]


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] == ".":
        return _importlib.import_module(f".{name}", __name__)
    if name not in __all__:
        from ._optional import require_gnuradio

        require_gnuradio(f"uavwobble.{name}")
    home = _importlib.import_module(_HOMES[name], __name__)
    return globals().setdefault(name, getattr(home, name))


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
