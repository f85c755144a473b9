"""The `uavwobble` command and its plots."""

import sys

# An editable install is looked at last, after even a folder without code.
if (_package := sys.modules["gnuradio.uavwobble"]).__file__ is None:
    sys.exit(
        f"uavwobble: error: {_package.__path__[0]} has no code, and hides this install. An "
        "uninstall has left Numba's cache there: delete that folder"
    )
