"""The live testbed.

It runs in process, network and mount namespaces of its own. Ending its first process ends every
other, and with them every interface and namespace that it made.
"""
