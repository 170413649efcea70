#!/usr/bin/env bash
# Installs what is missing on Debian or Ubuntu: system packages, and an environment in .venv.
# With "test", also what the tests need. Does nothing when all is there.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(mininet openvswitch-switch prometheus iproute2 ethtool util-linux curl iputils-ping
    libtcmalloc-minimal4)
extras=""
if [[ ${1:-} == test ]]; then
    extras="[dev]"
    packages+=(openssl git)
fi

say() { echo "setup: $*" >&2; }
fail() { say "$*"; exit 1; }
installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

as_root() {
    if [[ $EUID -eq 0 ]]; then "$@"
    elif command -v sudo >/dev/null; then sudo "$@"
    else fail "installing system packages needs root, and there is no sudo. Run this as root."
    fi
}

apt_install() {
    say "installing $*"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

install_packages() {
    local package missing=()
    for package in "${packages[@]}"; do installed "$package" || missing+=("$package"); done
    # Ubuntu has Chromium only as a snap, so any browser of that family will do.
    if [[ $extras ]] && ! command -v chromium chromium-browser google-chrome >/dev/null; then
        if grep -qi '^ID=ubuntu' /etc/os-release; then missing+=(chromium-browser); else missing+=(chromium); fi
    fi
    ((${#missing[@]})) || return 0
    apt_install "${missing[@]}"
    # The testbed runs its own Prometheus. The packaged service would listen on every address.
    if [[ " ${missing[*]} " == *" prometheus "* && -d /run/systemd/system ]]; then
        as_root systemctl disable --now --quiet prometheus
    fi
}

find_python() {
    local python
    for python in python3 python3.13 python3.12 python3.11; do
        if "$python" -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    return 1
}

install_environment() {
    local python wanted
    wanted=$({ pwd; cat pyproject.toml constraints.txt; } | sha256sum | cut -c1-16)
    if .venv/bin/python -c '' 2>/dev/null; then
        [[ -e ".venv/ready-$wanted$extras" || -e ".venv/ready-${wanted}[dev]" ]] && return
    else
        find_python >/dev/null || apt_install python3-venv
        find_python >/dev/null || apt_install python3.11-venv
        python=$(find_python) || fail "Sunward needs Python 3.11 or later. Install it, and run this again."
        "$python" -m venv --clear .venv
    fi
    say "installing Python packages into .venv (a few minutes, once)"
    .venv/bin/python -m pip install --quiet --constraint constraints.txt --editable ".$extras"
    say "compiling the planner"
    .venv/bin/python -m compileall -q common weather agents controller emulation sunward
    .venv/bin/sunward simulate --set weather.hours=2 --set sleep.policy=consolidate >/dev/null
    touch ".venv/ready-$wanted$extras"
}

command -v dpkg-query >/dev/null ||
    fail "this is for Debian and Ubuntu. Elsewhere, install these and then the package: ${packages[*]}"
install_packages
install_environment
