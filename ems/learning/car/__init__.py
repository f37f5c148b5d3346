"""Learns when a driver leaves and how much they need, and plans a charge by it."""
