"""Make this installation usable from the stock gnuradio-companion and grcc, for this user.

It copies the block descriptions to GRC's user folder, and links this package, and nothing else,
into the user's site-packages. Run it again after an upgrade.
"""

from __future__ import annotations

import argparse
import shutil
import sys
import sysconfig
from pathlib import Path
from typing import Any

from .companion import PACKAGE, run_python, shipped, survey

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
    if link is not None and link.exists() and not link.is_symlink() and link.resolve() != PACKAGE:
        raise ValueError(f"another copy is installed in {link}: uninstall it first")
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
