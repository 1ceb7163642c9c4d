#!/usr/bin/env bash
# Usage: build-venv.sh FOLDER EXTRAS
# Installs the wavefive beside this script in a new virtual environment, at the pinned versions.
set -euo pipefail
source=$(dirname "$(dirname "$(realpath -- "$0")")")
venv=${1:?give the folder} extras=${2:?give the extras, such as pi}

python3 -m venv --clear "$venv"
"$venv/bin/pip" install --quiet --no-cache-dir uv
# Where lgpio has no wheel, PYPI=1 builds it from its own sources with nothing but swig.
# The services cannot write here, so the bytecode is made now. A Pi's /tmp may be too small.
PYPI=1 "$venv/bin/uv" pip install --quiet --cache-dir "$venv/cache" --compile-bytecode \
    --python "$venv/bin/python" --constraint "$source/constraints.txt" "${source}[$extras]"
rm -rf -- "$venv/cache"
"$venv/bin/wavefive" --version
# lgpio built with SWIG 4.5 installs, but does not import. It makes a pipe where it is imported.
if [[ ,$extras, == *,pi,* ]] &&
    ! (cd "$venv" && bin/python -c 'import alsaaudio, gpiod, lgpio, spidev'); then
    echo "Error: a board library does not load. Build with Debian's own swig and gcc." >&2
    exit 3
fi
rm -f -- "$venv"/.lgd-*
touch "$venv/complete"
