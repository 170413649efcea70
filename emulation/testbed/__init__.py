"""The live testbed: a scenario on Mininet and Open vSwitch, with real packets.

It runs in process, network and mount namespaces of its own. Ending its first process ends every
other, and with them every interface and namespace that it made.

`launcher/` runs on the host, in the user's command or program. It starts a testbed, drives it,
exports its results and ends it. `inside/` runs in the namespaces, from `inside/init.py` on. Neither
imports the other. They talk through the records in the run's folder (`run_folder.py`), a pipe that
reports the start's progress, signals, and HTTP.

The modules beside this file are those that both sides need, and they import neither side.
"""
