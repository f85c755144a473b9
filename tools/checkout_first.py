"""Puts this checkout before any installed copy. `./run` has its venv import this at each start.

An editable install is looked at last. So a copy in GNU Radio's own folder would win, and so would
the folder of Numba's cache that an uninstall leaves there. As a program, this runs the Companion.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


class Checkout:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name != "gnuradio.uavwobble":
            return None
        return PathFinder.find_spec(name, [os.path.join(ROOT, "python")])


def companion(script: str) -> None:
    """Of two blocks with one id it keeps the later, and it reads the system's folders last."""
    import runpy

    from gnuradio.grc.core.Config import Config

    stock, ours = Config.block_paths.fget, os.path.join(ROOT, "grc")

    def block_paths(config: Config) -> list[str]:
        return [*(path for path in stock(config) if os.path.realpath(path) != ours), ours]

    Config.block_paths = property(block_paths)
    runpy.run_path(script, run_name="__main__")


if __name__ == "__main__":
    companion(sys.argv.pop(1))
else:
    sys.meta_path.insert(0, Checkout)
