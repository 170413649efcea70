"""Sunward runs a content network on sun and wind."""
