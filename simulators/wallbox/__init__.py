"""A simulated OCPP 1.6J wallbox with a car. It keeps to its profiles, and can have quirks."""
