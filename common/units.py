"""Conversions between units."""

SECONDS_PER_HOUR = 3600
JOULES_PER_KWH = 3.6e6
