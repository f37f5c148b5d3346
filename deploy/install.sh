#!/usr/bin/env bash
# Takes a 64-bit Raspberry Pi OS or Debian from this clone to a running service.
set -euo pipefail

usage() {
    cat <<'END'
Usage: sudo deploy/install.sh [--broker URL [--username NAME]] [--uninstall [--purge]]

Installs ems, or upgrades it. Settings and data are never overwritten.

  --broker URL     Use this broker, and set up none. Its password comes from $EMS_MQTT_PASSWORD.
  --username NAME  The login at that broker.
  --uninstall      Remove the program and its service. Settings, data and Mosquitto stay.
  --purge          With --uninstall: remove settings, data and the broker's login too.
  --root DIR       For trying it out: write under DIR, and touch no package, user or service.
END
}

fail() { echo "install.sh: $1" >&2; exit "${2:-1}"; }
on_this_system() { [ -n "$root" ] || "$@"; }

broker="" username="" root="" action=install purge=""
while [ $# -gt 0 ]; do
    case $1 in
        --broker | --username | --root)
            [ $# -gt 1 ] || fail "$1 needs a value" 2
            printf -v "${1#--}" %s "$2"
            shift ;;
        --uninstall) action=uninstall ;;
        --purge) purge=yes ;;
        -h | --help) usage; exit ;;
        *) usage >&2; fail "unknown option $1" 2 ;;
    esac
    shift
done

source=$(cd "$(dirname "$0")/.." && pwd)
programs=$root/opt/ems
state=$root/var/lib/ems
unit=$root/etc/systemd/system/ems.service
command=$root/usr/local/bin/ems
mosquitto=$root/etc/mosquitto

check_system() {
    [ -z "$purge" ] || [ "$action" = uninstall ] || fail "--purge goes with --uninstall" 2
    [[ -z $broker || $broker =~ ^mqtts?://[][A-Za-z0-9._:-]+/?$ ]] ||
        fail "write --broker like mqtt://host:1883, with no login in it" 2
    [[ $username != *[\"\\[:cntrl:]]* ]] || fail "--username cannot hold quotes or backslashes" 2
    [ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run it with sudo"
    [ -n "$root" ] || [ -d /run/systemd/system ] || fail "this system does not run systemd"
    [ "$(getconf LONG_BIT)" = 64 ] || fail "ems needs a 64-bit system: numpy has no 32-bit ARM build"
}

first_time() { [ ! -e "$state/ems.toml" ]; }
wants_mosquitto() { first_time && [ -z "$broker" ]; }

install_packages() {
    local packages=(python3-venv)
    if wants_mosquitto; then
        # A second listener or password file would lock its present clients out.
        if grep -rsE --include='*.conf' --exclude=ems.conf -q '^(listener|password_file)' "$mosquitto"; then
            fail "Mosquitto is set up already: name it with --broker mqtt://127.0.0.1:1883"
        fi
        packages+=(mosquitto)
    fi
    on_this_system apt-get update -qq
    on_this_system env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${packages[@]}"
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "ems needs Python 3.11, which comes with Debian 12 (Bookworm) and later"
    id ems >/dev/null 2>&1 ||
        on_this_system useradd --system --home-dir /var/lib/ems --shell /usr/sbin/nologin ems
}

# Each version has a folder of its own, so an upgrade that fails leaves the running one whole.
build_program() {
    install -d -m 755 "$programs"
    fresh=$(mktemp -d "$programs/version-XXXXXX")
    trap 'rm -rf "$fresh"' EXIT
    chmod 755 "$fresh"
    python3 -m venv "$fresh"
    "$fresh/bin/pip" install --quiet "$source"
    "$fresh/bin/ems" --version
}

set_up_mosquitto() {
    broker=mqtt://127.0.0.1:1883 username=ems
    EMS_MQTT_PASSWORD=$(python3 -c 'import secrets; print(secrets.token_hex(12))')
    install -D -m 644 "$source/deploy/mosquitto/mosquitto.conf" "$mosquitto/conf.d/ems.conf"
    echo "password_file $mosquitto/ems.passwords" >>"$mosquitto/conf.d/ems.conf"
    (umask 077 && echo "ems:$EMS_MQTT_PASSWORD" >"$mosquitto/ems.passwords")
    mosquitto_passwd -U "$mosquitto/ems.passwords"  # hashed in place, never on a command line
    on_this_system chown mosquitto: "$mosquitto/ems.passwords"
    on_this_system systemctl enable --quiet mosquitto
    on_this_system systemctl restart mosquitto
}

write_settings() {
    local zone
    zone=$(readlink /etc/localtime | sed -n 's|.*/zoneinfo/||p') || true
    install -d -m 750 "$state"
    printf '%s\n' "$broker" "$username" >"$state/broker"
    {
        echo "# Written by the installer. Run: sudo ems init"
        printf '[home]\ntimezone = "%s"\n\n[mqtt]\nurl = "%s"\n' "${zone:-UTC}" "$broker"
        [ -z "$username" ] || echo "username = \"$username\""
        if [ -n "${EMS_MQTT_PASSWORD:-}" ]; then
            (umask 077 && echo "$EMS_MQTT_PASSWORD" >"$state/broker-password")
            echo 'password = { file = "broker-password" }'
        fi
    } >"$state/ems.toml"
    cp "$state/ems.toml" "$state/ems.toml.starter"
}

switch_over() {
    local previous
    previous=$(readlink "$programs/current" || true)
    on_this_system chown -hR ems: "$state"
    install -D -m 644 "$source/deploy/ems.service" "$unit"
    install -D -m 755 "$source/deploy/ems.sh" "$command"
    sed -i "s|^root=$|root=${root@Q}|" "$command"
    on_this_system systemctl daemon-reload
    on_this_system systemctl enable --quiet ems
    on_this_system systemctl stop ems
    ln -sfn "$fresh" "$programs/current"
    trap - EXIT
    on_this_system systemctl start ems ||
        fail "ems did not start: see journalctl -u ems. The version before it is in ${previous:-no folder}"
    find "$programs" -maxdepth 1 -name 'version-*' ! -path "$fresh" -exec rm -rf {} +
}

install_ems() {
    install_packages
    build_program
    if first_time; then
        if wants_mosquitto; then set_up_mosquitto; fi
        write_settings
    elif [ -n "$broker" ]; then
        echo "Your settings are kept. To change the broker, edit [mqtt] in $state/ems.toml."
    fi
    switch_over
    echo "ems is installed. Its settings are in $state/ems.toml."
    if cmp -s "$state/ems.toml" "$state/ems.toml.starter"; then
        [ ! -e "$mosquitto/ems.passwords" ] ||
            echo "Point your plugs at this computer, port 1883, as user ems. The password is in $state/broker-password."
        echo "Next: sudo ems init"
    fi
}

uninstall_ems() {
    [ ! -e "$unit" ] || on_this_system systemctl disable --now --quiet ems
    rm -rf "$programs" "$unit" "$command"
    on_this_system systemctl daemon-reload
    if [ -z "$purge" ]; then
        echo "ems is removed. Its settings and data are still in $state."
        return
    fi
    rm -rf "$state" "$mosquitto/conf.d/ems.conf" "$mosquitto/ems.passwords"
    on_this_system userdel ems || true
    on_this_system systemctl try-restart mosquitto || true
    echo "ems is removed, with its settings and data."
}

check_system
"${action}_ems"
