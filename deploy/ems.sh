#!/usr/bin/env bash
# The `ems` command of an installed service: it knows where the settings and the broker's login are.
root=
state=$root/var/lib/ems
ems=$root/opt/ems/current/bin/ems
export EMS_CONFIG=${EMS_CONFIG:-$state/ems.toml}

if [ ! -w "$state" ]; then
    "$ems" "$@"
    status=$?
    [ $status != 2 ] || echo "To use the service's settings, run it with sudo." >&2
    exit $status
fi

if [ "${1:-}" = init ]; then
    shift
    { read -r broker; read -r username; } <"$state/broker"
    if [ -e "$EMS_CONFIG" ] && [[ " $* " != *" --force "* && " $* " != *" --broker"* ]]; then
        set -- init --add "$@"  # with the file's own broker
    else
        [ ! -e "$state/broker-password" ] || export EMS_MQTT_PASSWORD=${EMS_MQTT_PASSWORD:-$(<"$state/broker-password")}
        set -- init --add --broker "$broker" ${username:+--username "$username"} "$@"
    fi
fi

"$ems" "$@"
status=$?
[ -n "$root" ] || [ "$(id -u)" != 0 ] || chown -hR ems: "$state"  # whatever root has just written there
exit $status
