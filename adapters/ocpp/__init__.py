"""An OCPP 1.6J central system: wallboxes dial in over a WebSocket."""
