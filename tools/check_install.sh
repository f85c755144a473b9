#!/usr/bin/env bash
# Tries an install of the last commit, away from the checkout and with an empty home folder.
#
#   check_install.sh cmake          into a prefix of its own
#   check_install.sh cmake-default  into /usr/local, and out again; needs the right to write there
#   check_install.sh wheel | git    pip, then install-grc for the stock grcc; git takes no extras
#   check_install.sh plain          pip without GNU Radio, on the newest NumPy and SciPy
#   check_install.sh mismatch       what doctor says once NumPy has been replaced
#
# PYTHON is the interpreter; it defaults to that of the stock grcc.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-$(sed -n '1s/^#! *//p' "$(command -v grcc)")}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone -q "$root" "$work/source"
mkdir "$work/home" "$work/away"
cd "$work/away"
unset PYTHONPATH GRC_BLOCKS_PATH PYTHONDONTWRITEBYTECODE

fail() { echo "check_install: $*" >&2; exit 1; }
says() { local text; text=$("${@:2}" 2>&1 || true); grep -E "$1" <<<"$text" || fail "no '$1' in: $text"; }
fresh() { HOME=$work/home "$@"; }
pip() { "$work/venv/bin/python" -m pip -q --disable-pip-version-check "$@"; }
install() { pip install --no-compile "$@"; } # most of the modules are never imported

# works UAVWOBBLE EXAMPLES
works() {
    says "sinusoidal +5\.[0-4]" fresh "$1" demo
    fresh grcc -o . "$2/basics/headless.grc" >/dev/null
    says "measured 6[1-7][0-9] us" fresh $python headless.py
    fresh "$1" doctor
}

gone() {
    fresh $python -c 'from gnuradio import uavwobble' 2>/dev/null && fail "the package is still there"
    # grcc leaves a block that it does not know out, without an error.
    fresh grcc -o . "$work/source/examples/basics/headless.grc" >/dev/null
    ! grep -q channel_cc headless.py || fail "the blocks are still there"
}

case ${1:-} in
cmake | cmake-default)
    prefix=/usr/local options=()
    if [ "$1" = cmake ]; then
        prefix="$work/a prefix" options=("-DCMAKE_INSTALL_PREFIX=$work/a prefix")
    elif [ -e $prefix/bin/uavwobble ]; then
        fail "this would remove the copy that is installed in $prefix"
    fi
    cmake -S ../source -B ../source/build "${options[@]}"
    cmake --build ../source/build
    [ "$1" = cmake-default ] || (cd ../source/build && fresh ctest --output-on-failure)
    (cd ../source && says "Module name: uavwobble" gr_modtool info)
    cmake --install ../source/build >install.txt
    trap 'cmake --build "$work/source/build" --target uninstall; rm -rf "$work"' EXIT
    if [ "$1" = cmake ]; then eval "$(grep ^export install.txt)"; else says Nothing cat install.txt; fi
    mv ../source/python ../source/python.away
    works "$prefix/bin/uavwobble" "$prefix/share/gnuradio/examples/uavwobble"
    cmake --build ../source/build --target uninstall
    trap 'rm -rf "$work"' EXIT
    gone
    [ -z "$(find "$prefix" -iname '*uavwobble*')" ] || fail "uninstall left files"
    ;;
wheel | git)
    $python -m venv --system-site-packages ../venv
    if [ "$1" = wheel ]; then
        pip wheel --no-deps -w . ../source
        $python -m zipfile -l ./*.whl | grep gnuradio/__init__ && fail "it would hide GNU Radio"
        install "$(echo ./*.whl)[all]" "numpy==$($python -c 'import numpy; print(numpy.__version__)')"
    else
        install "git+file://$work/source"
    fi
    numpy='import numpy; print(numpy.__file__)'
    [ "$(../venv/bin/python -c "$numpy")" = "$($python -c "$numpy")" ] || fail "NumPy was replaced"
    says "not on GRC's path" fresh ../venv/bin/uavwobble doctor
    fresh ../venv/bin/uavwobble install-grc >/dev/null
    examples=$(fresh ../venv/bin/uavwobble install-grc | sed -n 's/^examples: //p')
    works ../venv/bin/uavwobble "$examples"
    fresh grcc -o . "$examples/aircraft/log_replay.grc" >/dev/null
    grep -q synthetic_hover log_replay.py
    [ "$1" = git ] || fresh $python -c 'from gnuradio import uavwobble; import pyulog'
    [ "$1" = git ] || ../venv/bin/python -c 'import rasterio; rasterio.Affine.identity() * (0, 0)'
    says "ok +Numba" fresh ../venv/bin/uavwobble doctor
    fresh ../venv/bin/uavwobble install-grc --undo
    gone
    ;;
plain)
    $python -m venv ../venv
    install "$work/source[yaml,px4,mavlink,terrain]" "numpy>=2" pytest pytest-timeout hypothesis
    says "apt install gnuradio" ../venv/bin/python -c 'from gnuradio.uavwobble import channel_cc'
    says "wrong Python" ../venv/bin/uavwobble doctor
    says "5.165 ms" ../venv/bin/uavwobble theory
    [ ! -d "$root/../shared" ] || ln -s "$root/../shared" ../shared
    ../venv/bin/python -c 'import numpy, scipy; print(numpy.__version__, scipy.__version__)'
    UAVWOBBLE_EXAMPLES=10 ../venv/bin/python -m pytest -q -p no:cacheprovider --one-case ../source/tests/core
    ;;
mismatch)
    $python -m venv --system-site-packages ../venv
    install --no-deps ../source "numpy>=2"
    says "NumPy mismatch" ../venv/bin/uavwobble doctor
    ;;
*)
    sed -n '2,10s/^# \?//p' "$root/tools/check_install.sh"
    exit 2
    ;;
esac
echo "check_install: $1 works"
