"""Reads the grid's carbon intensity: files to series, series to years, and a year per router."""
