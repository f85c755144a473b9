"""What CMakeLists.txt asks of GNU Radio's Python."""

import importlib
import os
import shutil
import site
import sys
from pathlib import Path


def folder(prefix: str) -> None:
    """Print where packages go under the prefix: where this Python looks, if it looks there."""
    try:
        from gnuradio import gr

        for module in ("scipy", "numba", "tqdm", "charset_normalizer", "joblib", "soundfile"):
            importlib.import_module(module)
    except ImportError as error:
        sys.exit(str(error))
    if [int(part) for part in gr.version().lstrip("v").split(".")[:2]] < [3, 10]:
        sys.exit(f"GNU Radio {gr.version()} is too old")
    places = map(Path, [*site.getsitepackages(), site.getusersitepackages()])
    ours = [p.relative_to(prefix) for p in places if p.is_relative_to(prefix)]
    usual = "lib/python{}.{}/site-packages".format(*sys.version_info)
    print(next((place for place in ours if place.parts[0].startswith("lib")), usual))


def advise(prefix: str, python_folder: str) -> None:
    """Print the variables that this prefix needs."""
    from gnuradio import gr

    root, blocks = Path(prefix).absolute(), "share/gnuradio/grc/blocks"
    # Older Companions read the preference, and newer ones their own prefix.
    searched = gr.prefs().get_string("grc", "global_blocks_path", "").split(os.pathsep)
    tops = ["/usr", "/usr/local"] if gr.prefix() == "/usr" else [gr.prefix()]
    searched += [f"{top}/{blocks}" for top in tops]
    wanted = {
        "PYTHONPATH": (root / python_folder, sys.path),
        "GRC_BLOCKS_PATH": (root / blocks, searched),
        "PATH": (root / "bin", os.environ.get("PATH", "").split(os.pathsep)),
    }
    if os.environ.get("DESTDIR"):
        return
    lines = [
        f'export {name}="{place}${{{name}:+:${name}}}"'
        for name, (place, known) in wanted.items()
        if place not in map(Path, known)
    ]
    print("\n".join(["To use this prefix, set:", *lines]) if lines else "Nothing needs to be set.")


def uninstall(manifest: str) -> None:
    if not Path(manifest).exists():
        sys.exit("nothing was installed from this build folder")
    files = [
        Path(os.environ.get("DESTDIR", "") + n) for n in Path(manifest).read_text().splitlines()
    ]
    for file in files:
        file.unlink(missing_ok=True)
    for place in sorted({parent for file in files for parent in file.parents}, reverse=True):
        ours = "gnuradio/uavwobble" in str(place) or "examples/uavwobble" in str(place)
        if ours:
            shutil.rmtree(place / "__pycache__", ignore_errors=True)
        if (ours or place.name == "gnuradio") and place.is_dir() and not any(place.iterdir()):
            place.rmdir()
    print(f"removed {len(files)} files")


if __name__ == "__main__":
    {"folder": folder, "advise": advise, "uninstall": uninstall}[sys.argv[1]](*sys.argv[2:])
