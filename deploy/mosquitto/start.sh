#!/bin/sh
# For Compose: makes the broker's login from the environment.
set -eu
umask 077
echo "ems:$EMS_MQTT_PASSWORD" >/tmp/passwords
mosquitto_passwd -U /tmp/passwords
chown mosquitto /tmp/passwords
{
    cat /ems/mosquitto.conf
    printf '%s\n' 'password_file /tmp/passwords' 'persistence true' 'persistence_location /mosquitto/data/'
} >/tmp/mosquitto.conf
exec sh /ems/linger.sh 10 mosquitto -c /tmp/mosquitto.conf
