#!/bin/sh
# usage: tests/on_arm64.sh [FOLDER]
# Runs the kernel tests and a decode on aarch64, under emulation, and compares the decisions with
# this machine's. It shows correctness only: emulated times mean nothing.
# Needs Debian on x86-64, qemu-user-static, and an active environment with myoctl in it.
set -eu
cd "$(dirname "$0")/.."
work=$(realpath -m "${1:-build/arm64}")
root=$work/root

if [ ! -e "$root/unpacked" ]; then # Debian's Python, with a package database of its own
    mkdir -p "$work/lists/partial" "$work/archives/partial" "$root"
    : >"$work/status"
    apt="apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::Cache=$work
         -o Dir::State::Lists=$work/lists -o Dir::State::status=$work/status"
    $apt update
    $apt install --yes --download-only --no-install-recommends python3 libstdc++6
    for package in "$work"/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
    touch "$root/unpacked"
fi
arm() { PYTHONPATH=$work/site:. NUMBA_CACHE_DIR=$work/cache qemu-aarch64-static -L "$root" "$root/usr/bin/python3" "$@"; }

if [ ! -d "$work/site" ]; then
    version=$(arm -c 'import sys; print("%d.%d" % sys.version_info[:2])')
    python -m pip install --quiet --target "$work/site" --python-version "$version" \
        --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 --only-binary=:all: \
        . pytest pytest-timeout pytest-xdist hypothesis scikit-learn PyWavelets
    # The checkout supplies the code and the presets.
    for name in myoctl controller firmware_sim myoctl_config; do rm -r "$work/site/$name"; done
    ln -s "$PWD/config" "$work/site/myoctl_config"
fi

arm -c 'import platform; print("Testing the kernels on", platform.machine())'
arm -m pytest -q -p no:cacheprovider tests/kernels
arm -m bench.vectors

myoctl sim --save "$work/taught.csv"
myoctl sim --seed 5 --save "$work/new.csv"
for file in config/presets/*.yaml; do
    preset=$(basename "$file" .yaml)
    myoctl train "$work/taught.csv" -o "$work/model.npz" --preset "$preset" 2>/dev/null
    myoctl decode "$work/model.npz" "$work/new.csv" >"$work/here.csv"
    arm -m controller decode "$work/model.npz" "$work/new.csv" >"$work/there.csv"
    cmp "$work/here.csv" "$work/there.csv"
    echo "$preset: the same $(($(wc -l <"$work/here.csv") - 1)) decisions"
done
