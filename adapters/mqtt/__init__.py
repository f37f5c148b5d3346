"""The connection to the broker, the contract's topics, and sensors that publish numbers."""
