"""Forecasts of what the solar panels will give."""
