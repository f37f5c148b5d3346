"""A peak tariff, kept as an energy budget for each period. Only a home that has one imports it."""
