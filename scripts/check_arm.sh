#!/usr/bin/env bash
# Build the ARM64 wheel, use it and run the kernels' tests under qemu-user. Arguments go to pytest.
# For Debian with qemu-user. It needs no root: Debian's ARM Python is unpacked under build/arm.
set -euo pipefail
cd "$(dirname "$0")/.."

python=${PYTHON:-python3}
work=$PWD/build/arm
root=$work/root

for tool in qemu-aarch64 apt-get; do
    command -v $tool >/dev/null || { echo "$tool is missing; see the top of $0" >&2; exit 1; }
done

if [ ! -e "$work/has-python" ]; then
    mkdir -p "$work"/apt/{lists,archives}/partial "$root"
    touch "$work/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o Dir::State="$work/apt" -o Dir::State::status="$work/apt/status"
        -o Dir::Cache="$work/apt")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg-deb -x "$package" "$root"; done
    [ -e "$root/lib" ] || ln -s usr/lib "$root/lib"
    touch "$work/has-python"
fi
arm_python=(qemu-aarch64 -cpu cortex-a72 -L "$root" "$root/usr/bin/python3")
setting() { "${arm_python[@]}" -c "import sysconfig; print(sysconfig.get_config_var('$1'))"; }
version=$(setting py_version_short)

install=("$python" -m pip install -q --no-compile --upgrade --only-binary :all:
    --python-version "$version" --platform manylinux_2_28_aarch64
    --platform manylinux_2_17_aarch64 --platform manylinux2014_aarch64)
if [ ! -e "$work/has-packages" ]; then
    "${install[@]}" --target "$work/packages" \
        hypothesis loky mido numpy pytest scikit-learn scipy soundfile soxr tinytag tqdm
    touch "$work/has-packages"
fi

wheel=$("$python" -m scripts.wheels linux-arm | tail -1)
rm -rf "$work/installed"
"${install[@]}" --target "$work/installed" --no-deps "$wheel"

unset PYTHONDONTWRITEBYTECODE
export PYTHONPATH=$work/installed:$work/packages
"${arm_python[@]}" -c "from qbt_fast import backends; assert backends.current() == 'neon'"
"${arm_python[@]}" scripts/first_use.py --one-process
# Emulation is slow, so files with no such test are not even imported.
mapfile -t files < <(grep -rlE '@given|backend[,)]' --include 'test_*.py' tests)
"${arm_python[@]}" -m pytest -q -m kernels "${files[@]}" "$@"
