"""The front end for every file that a user hands over: bytes to text, text to cells and values.

It lives in the lowest package so that sites, topologies, scenarios and request traces share it.
"""
