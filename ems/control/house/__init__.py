"""Grants the proposals their slots and kW, under the power cap and by the sun."""
