#!/bin/sh
# Runs Debian's Python for 64-bit ARM under qemu with the given arguments, after setting it up in build/arm.
set -eu
. tools/platforms/common.sh
home=$PWD/build/arm

command -v qemu-aarch64-static >/dev/null || install_packages qemu-user-static
if ! is_current "$home"; then
    rm -rf "$home"
    mkdir -p "$home/apt/lists/partial" "$home/apt/archives/partial" "$home/root"
    : >"$home/apt/status"
    # A state of its own keeps this system's packages as they are.
    arm_apt() {
        apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::State="$home/apt" \
            -o Dir::State::status="$home/apt/status" -o Dir::Cache="$home/apt" -o APT::Sandbox::User="$(id -un)" "$@"
    }
    arm_apt update
    arm_apt install -y --download-only --no-install-recommends python3 libstdc++6
    for package in "$home"/apt/archives/*.deb; do dpkg -x "$package" "$home/root"; done
    [ -e "$home/root/lib" ] || ln -s usr/lib "$home/root/lib"
    version=$(basename "$(readlink "$home/root/usr/bin/python3")")
    .venv/bin/pip install -q --target "$home/root/usr/lib/python3/dist-packages" --no-compile --only-binary :all: \
        --platform manylinux_2_28_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux2014_aarch64 \
        --python-version "${version#python}" -r requirements/core.txt -r requirements/formats.txt -r requirements/test.txt
    # Python takes this script for itself, so the processes that the tests start are emulated too.
    cat >"$home/root/usr/bin/python" <<SCRIPT
#!/bin/sh
exec qemu-aarch64-static -cpu neoverse-n1 -L "$home/root" -0 "\$0" "$home/root/usr/bin/$version" "\$@"
SCRIPT
    chmod +x "$home/root/usr/bin/python"
    mark_current "$home"
fi
export NUMBA_CACHE_DIR="$home/kernels" PYTHONPATH="$PWD"
# Under qemu, LLVM and OpenBLAS would read the host's processor.
export NUMBA_CPU_NAME=neoverse-n1 NUMBA_CPU_FEATURES=+neon
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
exec "$home/root/usr/bin/python" "$@"
