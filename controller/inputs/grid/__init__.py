"""Reads carbon intensity and prices: files to series, series to years, and a year per router."""
