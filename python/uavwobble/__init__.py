"""The radio channel of a wobbling UAV, and estimators of its coherence time.

Names are imported when they are first asked for. So only the blocks need GNU Radio, and
`uavwobble doctor` starts even where SciPy is broken.
"""

import importlib as _importlib
import typing as _typing

from . import _venv  # noqa: F401
from ._version import __version__ as __version__

_MODULES = ("grc", "theory")
_HOMES = {
    "Airframe": "_model.pose.course",
    "Antenna": "_model.antenna.patterns",
    "Bridge": "_bridge",
    "Channel": "_testbench.channel",
    "Drift": "_model.pose.drift",
    "Gaussian": "_model.pose.wobble",
    "Ground": "_model.ground",
    "PathLoss": "_model.loss.formulas",
    "PatternGrid": "_model.antenna.grid",
    "Recorded": "_model.pose.wobble",
    "Replay": "_model.replay",
    "read_paths": "_formats.path_reader",
    "Scatterer": "_model.scenario",
    "Scenario": "_model.scenario",
    "Sinusoidal": "_model.pose.wobble",
    "Still": "_model.pose.wobble",
    "Track": "_model.pose.track",
    "Wiener": "_model.pose.wobble",
    "calibrate": "_testbench.calibration",
    "estimate_acf": "_testbench.measure",
    "fade_recording": "_testbench.fade",
    "fit_hover": "_testbench.hover",
    "link_report": "_testbench.link_report",
    "load_scenario": "_formats.scenarios.file",
    "load_swarm": "_formats.scenarios.file",
    "measure_recording": "_testbench.measure",
    "paths": "_model.build",
    "read_flight_log": "_formats.flight_logs",
    "read_flight_track": "_formats.flight_logs",
    "read_mission": "_formats.missions",
    "read_pattern": "_formats.patterns",
    "save_scenario": "_formats.scenarios.file",
    "swarm_from_positions": "_model.swarm",
}
_BLOCKS = {
    "acf_estimator": "_blocks.estimators",
    "array_channel_cc": "_blocks.channels",
    "channel_cc": "_blocks.channels",
    "coherence_view": "_blocks.views",
    "correlation_estimator": "_blocks.estimators",
    "flight_view": "_blocks.views",
    "mavlink_source": "_blocks.mavlink_source",
    "mimo_channel_cc": "_blocks.channels",
    "swarm_channel_cc": "_blocks.channels",
    "theory_curve": "_blocks.theory_curve",
}
__all__ = [*_HOMES, *_MODULES]  # a star import then works without GNU Radio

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
    from ._testbench.calibration import calibrate as calibrate
    from ._testbench.channel import Channel as Channel
    from ._testbench.fade import fade_recording as fade_recording
    from ._testbench.hover import fit_hover as fit_hover
    from ._testbench.link_report import link_report as link_report
    from ._testbench.measure import estimate_acf as estimate_acf
    from ._testbench.measure import measure_recording as measure_recording


def __getattr__(name: str) -> _typing.Any:
    if name in _MODULES:
        return _importlib.import_module(f".{name}", __name__)
    if name in _BLOCKS:
        from ._optional import require_gnuradio

        require_gnuradio(f"uavwobble.{name}")
    elif name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _importlib.import_module(f".{(_HOMES | _BLOCKS)[name]}", __name__)
    return globals().setdefault(name, getattr(home, name))


def __dir__() -> list[str]:
    return [*__all__, *_BLOCKS, "__version__"]
