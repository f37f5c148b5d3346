"""Home Assistant's entities as our devices and sensors, over its WebSocket API.

The other direction, our devices as its entities, is `adapters.hass_mqtt`.
"""
