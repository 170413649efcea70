#!/usr/bin/env bash
# Installs what is missing on Debian or Ubuntu: system packages, and an environment in .venv.
# With "test", also what the tests need, and any packages named after it.
# With "quick", only the environment with the tests' Python packages, which needs no root.
# Does nothing when all is there.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=(mininet openvswitch-switch prometheus iproute2 util-linux curl iputils-ping iperf3 tcpdump
    libtcmalloc-minimal4)
# These start services, and the testbed needs none: it runs its own Open vSwitch and Prometheus.
# Some come as dependencies. Chromium's, such as D-Bus and snapd, must stay on.
with_services=(openvswitch-switch prometheus uuid-runtime iperf iperf3 nginx nginx-common haproxy)
# The tests of HTTP caching, and the client that they send their requests with.
cache_suite=(http-cache-tests@0.4.5 node-fetch@2.7.0)
extras=""
if [[ ${1:-} == test ]]; then
    extras="[dev]"
    packages+=(openssl git ethtool kmod user-mode-linux nginx haproxy ffmpeg wget "${@:2}")
    # Node.js often comes from elsewhere, and Debian's npm conflicts with such packages.
    command -v node >/dev/null || packages+=(nodejs)
    command -v npm >/dev/null || packages+=(npm)
fi

say() { echo "setup: $*" >&2; }
fail() { say "$*"; exit 1; }
listed() { grep -qxF -- "$1" <<<"$2"; }

# A renamed package provides its old name, as libtcmalloc-minimal4t64 does.
installed_names() {
    dpkg-query -W -f '${db:Status-Status},${Package},${Provides}\n' |
        awk -F, '$1 == "installed" { for (i = 2; i <= NF; i++) if (split($i, word, " ")) print word[1] }'
}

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

systemd_runs() { [[ $(systemctl is-system-running 2>/dev/null) != offline ]]; }

units_in_use() {
    command -v systemctl >/dev/null || return 0
    {
        # Its exit code is 1 when it lists nothing.
        systemctl list-unit-files --state=enabled --no-legend || true
        if systemd_runs; then systemctl list-units --state=active --plain --no-legend; fi
    } | cut -d ' ' -f 1
}

turn_off_new_services() {
    local package units now
    now=$(installed_names)
    for package in "${with_services[@]}"; do
        if listed "$package" "$names_before" || ! listed "$package" "$now"; then continue; fi
        mapfile -t units < <(dpkg-query -L "$package" |
            awk -F/ '/\/systemd\/system\/[^\/@]+\.(service|socket|timer)$/ { print $NF }')
        ((${#units[@]})) || continue
        if grep -qxF -f <(printf '%s\n' "${units[@]}") <<<"$units_before"; then
            say "leaving the services of $package alone, since this machine already used one of that name"
        elif command -v systemctl >/dev/null; then
            say "turning off ${units[*]}, which the testbed does not need"
            as_root systemctl disable --quiet "${units[@]}"
            if systemd_runs; then as_root systemctl stop "${units[@]}"; fi
        else
            say "there is no systemctl to turn off the services of $package. The testbed does not need them."
        fi
    done
}

install_packages() {
    local package missing=()
    names_before=$(installed_names)
    for package in "${packages[@]}"; do listed "$package" "$names_before" || missing+=("$package"); done
    # Ubuntu has Chromium only as a snap, so any browser of that family will do.
    if [[ $extras ]] && ! command -v chromium chromium-browser google-chrome >/dev/null; then
        if grep -qi '^ID=ubuntu' /etc/os-release; then missing+=(chromium-browser); else missing+=(chromium); fi
    fi
    ((${#missing[@]})) || return 0
    units_before=$(units_in_use)
    # Also when apt fails half way, or the next run would take its services for the user's own.
    trap turn_off_new_services EXIT
    apt_install "${missing[@]}"
    trap - EXIT
    turn_off_new_services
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

make_environment() {
    local python
    .venv/bin/python -c '' 2>/dev/null && return
    find_python >/dev/null || apt_install python3-venv
    find_python >/dev/null || apt_install python3.11-venv
    python=$(find_python) || fail "Sunward needs Python 3.11 or later. Install it, and run this again."
    "$python" -m venv --clear .venv
}

fill_environment() {
    local wanted
    wanted=$({ pwd; cat pyproject.toml constraints.txt; } | sha256sum | cut -c1-16)
    [[ -e ".venv/ready-$wanted$extras" || -e ".venv/ready-${wanted}[dev]" ]] && return
    say "installing Python packages into .venv (a few minutes, once)"
    .venv/bin/python -m pip install --quiet --constraint constraints.txt --editable ".$extras"
    say "compiling the planner"
    .venv/bin/python -m compileall -q common weather agents controller emulation sunward
    .venv/bin/sunward simulate --set weather.hours=2 --set sleep.policy=consolidate >/dev/null
    .venv/bin/sunward simulate isp --set weather.hours=1 &>/dev/null # it follows link loads too
    touch ".venv/ready-$wanted$extras"
}

install_cache_suite() {
    local ready=".venv/ready-${cache_suite[*]}"
    [[ -e $ready ]] && return
    say "installing ${cache_suite[0]} into .venv"
    npm install --prefix .venv/cache-suite --ignore-scripts --no-save --no-package-lock \
        --no-audit --no-fund --no-update-notifier --loglevel=error "${cache_suite[@]}" >/dev/null
    touch "$ready"
}

if [[ ${1:-} == quick ]]; then
    extras="[dev]"
    make_environment
    fill_environment
    exit
fi
command -v dpkg-query >/dev/null ||
    fail "this is for Debian and Ubuntu. Elsewhere, install these and then the package: ${packages[*]}"
make_environment
# A pipeline runs both at once, and unlike a background job lets Ctrl-C reach both.
install_packages >&2 | fill_environment
if [[ $extras ]]; then install_cache_suite; fi
