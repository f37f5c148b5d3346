"""Decides what every device does. It does no I/O and reads no clock.

A decision flows one way: observe, jobs, propose (`devices`), allocate (`house`), gate (`safety`).
"""
