# Put EMS_MQTT_PASSWORD and EMS_WEB_PASSWORD in deploy/.env, edit ems.toml, and: docker compose up -d
# EMS_WEB_PORT there moves the page off port 8080, which Zigbee2MQTT wants too.
services:
  mosquitto:
    image: eclipse-mosquitto:2
    command: ["sh", "/ems/start.sh"]
    environment:
      EMS_MQTT_PASSWORD: ${EMS_MQTT_PASSWORD:?choose a password for the broker}
    ports: ["1883:1883"]
    volumes: ["./mosquitto:/ems:ro", "broker:/mosquitto/data"]
    stop_grace_period: 30s  # it outlives ems, whatever the order: see mosquitto/linger.sh
    restart: unless-stopped

  ems:
    build: { context: .., target: plain }
    depends_on: [mosquitto]
    environment:
      EMS_MQTT_PASSWORD: ${EMS_MQTT_PASSWORD:?choose a password for the broker}
      EMS_WEB_PASSWORD: ${EMS_WEB_PASSWORD:?choose a password for the web page}
    ports: ["${EMS_WEB_PORT:-8080}:8080"]
    volumes: ["./ems.toml:/config/ems.toml:ro", "data:/data"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

volumes:
  broker:
  data:
