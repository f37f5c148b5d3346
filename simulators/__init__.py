"""Simulated households, appliances and plugs, the replay and the paper's experiment."""
