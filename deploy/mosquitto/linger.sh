#!/bin/sh
# Usage: linger.sh SECONDS COMMAND...  Runs a broker, and stops it so long after it is asked to.
# At a shutdown Docker stops all containers at once, whatever depends_on says, and ems still needs
# the broker to give held appliances their power back.
seconds=$1
shift
"$@" &
broker=$!
trap 'sleep "$seconds"; kill "$broker"; wait "$broker"; exit $?' TERM INT
trap 'kill -HUP "$broker"' HUP
while kill -0 "$broker" 2>/dev/null; do
    wait "$broker"
    status=$?
done
exit "${status:-1}"
