# The Home Assistant app, not the settings of ems. It is here because the Supervisor builds an app
# from the folder that holds this file. See docs/reference/home-assistant.md.
name: EMS
version: "0.1.0"
slug: ems
description: Runs appliances when power is cheap, and learns how much delay you mind
arch: [aarch64, amd64]
services: ["mqtt:want"]  # ems.toml may name another broker, or need none
homeassistant_api: true  # its entities, with no token to make
map:
  - type: app_config
    read_only: false
ingress: true
ingress_port: 8099
ingress_stream: true
panel_icon: mdi:power-plug
panel_admin: false  # the whole family rates
watchdog: "tcp://[HOST]:[PORT:8099]"
timeout: 30  # held appliances get their power back at shutdown
backup: hot  # stopping for a backup would release them too
backup_pre: python /app/deploy/homeassistant/backup.py /config/ems.toml
backup_exclude: [ems.db, ems.db-wal, ems.db-shm, "*.part"]  # they change while they are copied
