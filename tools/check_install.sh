#!/usr/bin/env bash
# Tries an install of the last commit, away from the checkout and with an empty home folder.
#
#   check_install.sh cmake          into a prefix of its own
#   check_install.sh cmake-default  into /usr/local, and out again; needs the right to write there
#   check_install.sh wheel | git    pip, then install-grc for the stock grcc; git takes no extras
#   check_install.sh conda          CMake, pip and ./run on conda-forge's GNU Radio, and the blocks' tests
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
export OPENBLAS_NUM_THREADS=1

fail() { echo "check_install: $*" >&2; exit 1; }
says() { local text; text=$("${@:2}" 2>&1 || true); grep -E "$1" <<<"$text" || fail "no '$1' in: $text"; }
fresh() { HOME=$work/home "$@"; }
pip() { "$work/venv/bin/python" -m pip -q --disable-pip-version-check "$@"; }
install() { pip install --no-compile "$@"; } # most of the modules are never imported

# works UAVWOBBLE EXAMPLES
works() {
    diff -r -x __pycache__ "$work/source/examples" "$2" || fail "the examples are not whole"
    fresh "$1" demo >demo.txt
    says "sinusoidal +5\.[0-4]" cat demo.txt
    ! grep :info: demo.txt || fail "GNU Radio's log is in the command's output"
    fresh $python "$work/source/tools/run_examples.py" "$2"
    says "measured 6[1-7][0-9] us" fresh $python headless.py
    fresh "$1" doctor
}

gone() {
    fresh $python -c 'from gnuradio.uavwobble import __version__' 2>/dev/null && fail "the package is still there"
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
    examples=$prefix/share/gnuradio/examples/uavwobble
    if [ "$1" = cmake ]; then
        works "$prefix/bin/uavwobble" "$examples"
    else # the same files, so it is enough that they are found
        says "5.165 ms" fresh "$prefix/bin/uavwobble" theory
        fresh grcc -o . "$examples/basics/headless.grc" >/dev/null
        fresh $python -c 'import headless; headless.uavwobble.channel_cc'
    fi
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
    diff -r -x __pycache__ -x _share ../source/python/uavwobble ../venv/lib/*/*/gnuradio/uavwobble
    says "not on GRC's path" fresh ../venv/bin/uavwobble doctor
    fresh ../venv/bin/uavwobble install-grc >/dev/null
    examples=$(fresh ../venv/bin/uavwobble install-grc | sed -n 's/^examples: //p')
    works ../venv/bin/uavwobble "$examples"
    [ "$1" = git ] || fresh $python -c 'from gnuradio import uavwobble; import pyulog'
    [ "$1" = git ] || fresh $python -c "from gnuradio import uavwobble as uw
uw.read_terrain('$examples/aircraft/hills.tif')"
    says "ok +Numba" fresh ../venv/bin/uavwobble doctor
    fresh ../venv/bin/uavwobble install-grc --undo
    gone
    ;;
conda)
    conda=$(command -v micromamba || command -v mamba || command -v conda) ||
        fail "this needs micromamba, mamba or conda on PATH"
    $conda create -y -q -p "$work/conda" --override-channels -c conda-forge \
        gnuradio=3.10.12 "numpy>=2" numba tqdm joblib pysoundfile pip qwt=6.3.0=h7c222af_0
    export CONDA_PREFIX=$work/conda PATH=$work/conda/bin:$PATH
    python=$CONDA_PREFIX/bin/python
    unset PYTHON
    numpy=$(python -c 'import numpy; print(numpy.__version__)')
    echo "GNU Radio $(gnuradio-config-info --version), $(python -V), NumPy $numpy"

    cmake -S ../source -B ../build
    says "Nothing needs" cmake --install ../build
    says "5.165 ms" fresh "$CONDA_PREFIX/bin/uavwobble" theory
    fresh grcc -o . "$CONDA_PREFIX/share/gnuradio/examples/uavwobble/basics/headless.grc" >/dev/null
    grep -q channel_cc headless.py || fail "Companion does not find what CMake has installed"
    cmake --build ../build --target uninstall
    gone

    python -m pip install -q --no-compile "../source[all]" "numpy==$numpy" \
        pytest pytest-timeout pytest-xdist hypothesis
    works uavwobble "$(fresh uavwobble install-grc | sed -n 's/^examples: //p')"
    [ ! -d "$root/../shared" ] || ln -s "$root/../shared" ../shared
    (cd ../source && fresh python -m pytest -q -n auto --maxprocesses 2 --dist worksteal tests/blocks tests/companion)

    # A checkout runs itself: beside that copy, and beside what pip leaves of it.
    place=(../source/run python -c 'from gnuradio import uavwobble as uw; print(uw.__file__)')
    says "^$work/source/python" "${place[@]}"
    says "first uninstall that copy" fresh ../source/run install-grc
    fresh uavwobble install-grc --undo
    python -m pip uninstall -q -y gr-uavwobble
    gone
    says "^$work/source/python" "${place[@]}"
    ;;
plain)
    $python -m venv ../venv
    install "$work/source[plot,yaml,px4,mavlink,terrain]" "numpy>=2" pytest pytest-timeout hypothesis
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
    sed -n '2,11s/^# \?//p' "$root/tools/check_install.sh"
    exit 2
    ;;
esac
echo "check_install: $1 works"
