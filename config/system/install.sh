#!/bin/sh
# Installs this clone as the service, or goes back to the version before. docs/raspberry-pi.md has the steps.
#
#     sudo config/system/install.sh          install, or update
#     sudo config/system/install.sh back
#
# Each version has a folder of its own, and /opt/myoctl is a link to one. The link changes only once
# that version has opened the wearer's model, so a failure or a power cut leaves the old one working.
set -eu
clone=$(cd "$(dirname "$0")/../.." && pwd)
current=/opt/myoctl versions=/opt/myoctl-versions settings=/etc/myoctl/myoctl.env
state=/var/lib/myoctl cache=/var/cache/myoctl

fail() {
    echo "install.sh: $1" >&2
    exit 2
}

set_up_system() {
    id myoctl >/dev/null 2>&1 || useradd --system --no-create-home --shell /usr/sbin/nologin myoctl
    install -d -o myoctl -g myoctl -m 700 "$state" "$cache"
    install -d "$versions"
    [ -e "$settings" ] || install -D -m 600 "$clone/config/system/myoctl.env" "$settings"
    install -D -m 644 -t /etc/systemd/system "$clone/config/system/myoctl.service"
    install -D -m 644 -t /etc/udev/rules.d "$clone/config/system/99-myoctl.rules"
    install -D -m 644 -t /etc/NetworkManager/conf.d "$clone/config/system/myoctl-wifi.conf"
    if [ -d "$current" ] && [ ! -L "$current" ]; then # as installed by hand
        mv "$current" "$versions/0"
        ln -s "$versions/0" "$current"
    fi
}

# The service must obey the armband that was calibrated with, and not the first that it hears.
bring_armbands_address() {
    known=$(getent passwd "${SUDO_USER:-root}" | cut -d: -f6)/.local/state/myoctl/addresses.json
    if [ -f "$known" ] && [ ! -e "$state/addresses.json" ]; then
        install -o myoctl -g myoctl -m 600 "$known" "$state"
    fi
}

# That also compiles its kernels, so that the next start is quick.
opens_the_model() {
    model=$(sed -n 's/^MODEL=//p' "$settings" | tr -d "\"'")
    [ -f "$model" ] || return 0
    echo "Compiling for $model. That takes a minute or two on a Pi."
    (cd / && runuser -u myoctl -- env NUMBA_CACHE_DIR="$cache" "$1/bin/python" -c \
        'import sys, myoctl; myoctl.Controller(myoctl.load(sys.argv[1]))' "$model")
}

switch_to() {
    [ ! -L "$current" ] || ln -sfn "$(readlink "$current")" "$versions/before"
    ln -sfn "$1" "$current.new"
    sync
    mv -T "$current.new" "$current"
    ln -sf "$current/bin/myoctl" /usr/local/bin/
    for old in "$versions"/[0-9]*; do
        [ "$old" = "$1" ] || [ "$old" = "$(readlink "$versions/before")" ] || rm -r "$old"
    done
    sync
    if [ -d /run/systemd/system ]; then
        systemctl daemon-reload
        systemctl try-restart myoctl
    fi
    echo "$current is now $1."
}

[ "$(id -u)" -eq 0 ] || fail "run it with sudo"
grep -qs overlayroot=tmpfs /proc/cmdline && fail "the card is read-only, so a restart would undo this"
case "${1:-}" in
"")
    set_up_system
    bring_armbands_address
    newest=$(ls "$versions" | sort -n | tail -n 1 | tr -dc 0-9)
    new=$versions/$((${newest:-0} + 1))
    trap 'rm -rf "$new"' EXIT
    "${PYTHON:-python3}" -m venv "$new"
    "$new/bin/pip" install --quiet "$clone"
    opens_the_model "$new" || fail "this version cannot open the model, so the old one stays"
    trap - EXIT
    switch_to "$new"
    ;;
back)
    before=$(readlink "$versions/before") || fail "there is no version before"
    opens_the_model "$before" ||
        fail "the version before cannot open the model; undo its newer refits, or restore a pack"
    switch_to "$before"
    ;;
*) fail "give no argument, or back" ;;
esac
