"""Make this installation usable from the stock gnuradio-companion and grcc, for this user.

It copies the block descriptions to GRC's user folder, and links this package, and nothing else,
into the user's site-packages. Run it again after an upgrade.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
UNINSTALL = "uninstall that copy, with pip or with CMake's target uninstall"

_SURVEY = """
import importlib.util, json, os, site, sys
from gnuradio import gr
state = hasattr(gr, "paths") and getattr(gr.paths, "persistent", None)
spec = importlib.util.find_spec("gnuradio.uavwobble")
print(json.dumps({
    "python": sys.executable,
    "python_version": list(sys.version_info[:2]),
    "user_site": site.getusersitepackages() if site.ENABLE_USER_SITE else None,
    "package": spec and spec.origin and os.path.dirname(spec.origin),
    "state": state and str(state()),
}))
"""


def shipped(name: str) -> Path | None:
    """The "grc" or "examples" folder of a pip install, or of a checkout."""
    places = PACKAGE / "_share" / name, PACKAGE.parents[1] / name
    return next((place for place in places if place.is_dir()), None)


def stock_python() -> list[str] | None:
    """The command that starts the Python of `gnuradio-companion`."""
    program = shutil.which("gnuradio-companion") or shutil.which("grcc")
    if program is None:
        return None
    with open(program, "rb") as script:
        first = script.readline(500).decode(errors="replace")
    return shlex.split(first[2:]) if re.match("#!.*python", first) else [sys.executable]


def _run(command: list[str], folder: str) -> subprocess.CompletedProcess[str]:
    """A command that does not start or does not end has failed, with that as its error."""
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=folder)
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


def run_python(python: list[str], code: str) -> tuple[bool, str]:
    """Whether the code ran, with its last line of output, or else of its error."""
    done = _run([*python, "-c", code], os.sep)
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return not done.returncode, lines[-1] if lines else f"exit status {done.returncode}"


def survey() -> dict[str, Any]:
    python = stock_python()
    if python is None:
        raise OSError(
            "gnuradio-companion is not on PATH. Install GNU Radio 3.10 "
            "(on Debian or Ubuntu: sudo apt install gnuradio)"
        )
    worked, text = run_python(python, _SURVEY)
    if not worked:
        raise OSError(f"GNU Radio Companion's Python ({python[-1]}) does not work: {text}")
    found, paths = dict(json.loads(text)), _block_paths()
    return found | {"block_paths": paths, "user_blocks": _user_folder(found.pop("state"), paths)}


def other_copy(stock: dict[str, Any]) -> Path | None:
    """The package that GRC's Python imports, if that is not this one."""
    found = stock["package"] and Path(stock["package"])
    return found if found and found.resolve() != PACKAGE else None


def _block_paths() -> list[Path]:
    """The folders that grcc lists as it starts. How it finds them differs between versions."""
    with tempfile.TemporaryDirectory() as empty:
        done = _run(["grcc", "none.grc"], empty)
    _, banner, rest = done.stdout.partition("Block paths:\n")
    if not banner:
        raise OSError(f"grcc does not start: {done.stderr.strip().rpartition(chr(10))[2]}")
    return [Path(line[1:]) for line in rest.splitlines() if line.startswith("\t") and line[1:]]


def _user_folder(state: str | None, paths: list[Path]) -> Path:
    """Where GRC keeps a user's own blocks. Later versions make a state folder; earlier ones not."""
    if named := os.environ.get("GRC_HIER_PATH"):
        return Path(named.split(os.pathsep)[0]).expanduser()
    xdg = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "gnuradio")
    listed = [folder for folder in (state and Path(state), xdg) if folder and folder in paths]
    return listed[0] if listed else Path.home() / ".grc_gnuradio"


_OURS = "uavwobble_*.block.yml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="remove what this command installed")


def run(args: argparse.Namespace) -> int:
    stock = survey()
    folder = stock["user_blocks"] / "uavwobble"
    link = Path(stock["user_site"], "gnuradio", "uavwobble") if stock["user_site"] else None
    if args.undo:
        removed = _remove(folder, link)
        print("\n".join(f"removed {path}" for path in removed) or "nothing was installed")
        return 0
    blocks = shipped("grc")
    if blocks is None:
        raise ValueError("this copy was installed by CMake, which has put the blocks in place")
    if (copy := other_copy(stock)) and not copy.is_symlink():
        raise ValueError(f"GRC's Python imports another copy, {copy}: first {UNINSTALL}")
    _remove(folder, link)
    _link(survey(), link)
    folder.mkdir(parents=True, exist_ok=True)
    for file in blocks.glob(_OURS):
        shutil.copyfile(file, folder / file.name)
    worked, text = run_python([stock["python"]], "from gnuradio.uavwobble import channel_cc")
    if not worked:
        _remove(folder, link)
        raise ValueError(
            f"{stock['python']} cannot run the blocks, so nothing is installed: {text}"
        )
    print(f"blocks:   {folder}\nexamples: {shipped('examples')}")
    print("Restart GNU Radio Companion, and look under [UAV Wobble].")
    return 0


def _link(stock: dict[str, Any], link: Path | None) -> None:
    if stock["package"] and Path(stock["package"]).resolve() == PACKAGE:
        return
    if link is None:
        raise ValueError(f"{stock['python']} ignores user packages: unset PYTHONNOUSERSITE")
    if link.is_dir() and all("__pycache__" in file.parts for file in link.rglob("*.*")):
        shutil.rmtree(link)  # Numba's cache, which an uninstall leaves
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(PACKAGE, target_is_directory=True)
    if stock["python_version"] == list(sys.version_info[:2]):
        link.with_suffix(".site").write_text(sysconfig.get_path("purelib") + "\n")
    print(f"package:  {link}")


def _remove(folder: Path, link: Path | None) -> list[Path]:
    files = list(folder.glob(_OURS))
    if link is not None and link.is_symlink():
        files += [link, *filter(Path.exists, [link.with_suffix(".site")])]
    for file in files:
        file.unlink()
    for parent in {file.parent for file in files}:
        if not any(parent.iterdir()):
            parent.rmdir()
    return files
