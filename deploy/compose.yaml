# Put EMS_MQTT_PASSWORD and EMS_WEB_PASSWORD in deploy/.env, edit ems.toml, and: docker compose up -d
services:
  mosquitto:
    image: eclipse-mosquitto:2
    command: ["sh", "/ems/start.sh"]
    environment:
      EMS_MQTT_PASSWORD: ${EMS_MQTT_PASSWORD:?choose a password for the broker}
    ports: ["1883:1883"]
    volumes: ["./mosquitto:/ems:ro", "broker:/mosquitto/data"]
    restart: unless-stopped

  ems:
    build: { context: .., dockerfile: deploy/Containerfile }
    depends_on: [mosquitto]  # so that it stops first, and held appliances get their power back
    environment:
      EMS_MQTT_PASSWORD: ${EMS_MQTT_PASSWORD:?choose a password for the broker}
      EMS_WEB_PASSWORD: ${EMS_WEB_PASSWORD:?choose a password for the web page}
    ports: ["8080:8080"]
    volumes: ["./ems.toml:/config/ems.toml:ro", "data:/data"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

volumes:
  broker:
  data:
