"""Wallboxes on MQTT, and what they share with those on OCPP."""
