#!/bin/sh
# Mutation testing, on a copy. mutmut leaves a decorated function alone, so in the copy the kernels
# that decide what moves are plain Python.
set -eu
mutmut=$1
shift
cd "$(dirname "$0")/.."
copy=build/mutation
mkdir -p $copy
cp -Rp pyproject.toml controller config firmware_sim myoctl tests $copy
cd $copy
sed -i '/^@kernel$/d' controller/kernels/direct.py controller/kernels/noise.py controller/control/drive.py
"$mutmut" run "$@"
"$mutmut" results
