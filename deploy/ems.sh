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
    [ ! -e "$state/broker-password" ] || export EMS_MQTT_PASSWORD=${EMS_MQTT_PASSWORD:-$(<"$state/broker-password")}
    set -- init --broker "$broker" ${username:+--username "$username"} "$@"
    ! cmp -s "$EMS_CONFIG" "$state/ems.toml.starter" || set -- "$@" --force
fi

before=$(cksum "$EMS_CONFIG" 2>&1)
"$ems" "$@"
status=$?
if [ -z "$root" ] && [ "$(id -u)" = 0 ]; then
    chown -hR ems: "$state"  # whatever root has just written there
    if [ "$before" != "$(cksum "$EMS_CONFIG" 2>&1)" ]; then
        systemctl restart ems && echo "The service runs on the new settings, so skip \`ems run\`."
    fi
fi
exit $status
