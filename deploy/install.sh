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
apt_install() { on_this_system env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$@"; }

# Usage: is_listening PORT ROOT. In the kernel's tables, a port is in hex and 0A means listening.
is_listening() { grep -qsE "^ *[0-9]+: [0-9A-F]+:$(printf %04X "$1") [0-9A-F:]+ 0A " "$2"/proc/net/tcp{,6}; }

# A broker that was here first is never changed: a listener or a login would lock its clients out.
# Sets `own_broker` if we are to set one up, and `local_only` if we use Debian's stock Mosquitto.
choose_broker() {
    own_broker="" local_only=""
    local name_it="name it with --broker mqtt://127.0.0.1:1883, and --username if it needs a login"
    local settings='^[[:space:]]*(listener|port|bind_address|password_file|allow_anonymous|acl_file|plugin|auth_plugin)[[:space:]]'
    if ! first_time || [ -n "$broker" ]; then
        return
    elif [ -e "$mosquitto/conf.d/ems.conf" ]; then
        own_broker=yes
    elif grep -RsqE --include='*.conf' "$settings" "$mosquitto"; then
        fail "Mosquitto is set up already: $name_it"
    elif [ -e "$mosquitto/mosquitto.conf" ] && on_this_system command -v mosquitto >/dev/null; then
        broker=mqtt://127.0.0.1:1883 local_only=yes
    elif is_listening 1883 "$root"; then
        fail "another broker has port 1883: $name_it"
    else
        own_broker=yes
    fi
}

# Never 8080: Zigbee2MQTT wants that, even if it is stopped now or installed later.
free_port() {
    local port=8280
    while is_listening $port ""; do port=$((port + 1)); done
    echo $port
}

install_packages() {
    on_this_system apt-get update -qq
    apt_install python3-venv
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
    if [ -e "$mosquitto/ems.passwords" ] && [ -s "$state/broker-password" ]; then
        EMS_MQTT_PASSWORD=$(<"$state/broker-password")  # the plugs have it already
        return
    fi
    apt_install mosquitto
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
    local zone port
    port=$(free_port)
    zone=$(readlink /etc/localtime | sed -n 's|.*/zoneinfo/||p') || true
    install -d -m 750 "$state"
    printf '%s\n' "$broker" "$username" >"$state/broker"
    # Nobody knows this password, so the page is shut until the one-time code replaces it.
    (umask 077 && python3 -c 'import secrets; print(secrets.token_urlsafe())' >"$state/ems.web-password")
    {
        echo "# Settings of ems. Change them on its page, or here and then run: sudo ems reload"
        printf '[home]\ntimezone = "%s"\n\n' "${zone:-UTC}"
        printf '[web]\nlisten = "0.0.0.0:%s"\npassword = { file = "ems.web-password" }\n\n' "$port"
        printf '[mqtt]\nurl = "%s"\n' "$broker"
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
    choose_broker
    install_packages
    build_program
    if first_time; then
        if [ -n "$own_broker" ]; then set_up_mosquitto; fi
        write_settings
    elif [ -n "$broker" ]; then
        echo "Your settings are kept. To change the broker, edit [mqtt] in $state/ems.toml."
    fi
    switch_over
    echo "ems is installed. Its settings are in $state/ems.toml."
    "$command" tariff --price 0 >/dev/null ||  # any command that reads the settings
        echo "Until that is put right, ems switches nothing, and its page says so."
    if cmp -s "$state/ems.toml" "$state/ems.toml.starter"; then welcome; fi
}

welcome() {
    echo
    if [ -e "$mosquitto/ems.passwords" ]; then
        echo "In each plug's MQTT settings, enter this computer's address, port 1883 and the user ems."
        echo "This shows their password: sudo cat $state/broker-password"
        echo
    fi
    [ -z "$local_only" ] ||
        echo "Your Mosquitto is used as it is. It serves only this computer: for Wi-Fi plugs, see docs/reference/install.md."
    "$command" code
}

uninstall_ems() {
    [ ! -e "$unit" ] || on_this_system systemctl disable --now --quiet ems
    rm -rf "$programs" "$unit" "$command"
    on_this_system systemctl daemon-reload
    if [ -z "$purge" ]; then
        echo "ems is removed. Its settings and data are still in $state."
        return
    fi
    rm -rf "$state"
    on_this_system userdel ems || true
    if [ -e "$mosquitto/conf.d/ems.conf" ]; then
        rm -f "$mosquitto/conf.d/ems.conf" "$mosquitto/ems.passwords"
        on_this_system systemctl try-restart mosquitto || true
    fi
    echo "ems is removed, with its settings and data."
}

check_system
"${action}_ems"
