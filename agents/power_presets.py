"""Named power models: the paper's, and routers as measured in the lab.

The measurements are by Jacob et al., "Fantastic Joules and Where to Find Them" (IMC 2025). A
line card here is their port plus their transceiver once it is up. Negative values were noise, and
are 0. Their traffic offset, under 0.5 W a port, is left out.
"""

from typing import NamedTuple


class Preset(NamedTuple):
    chassis_w: float
    line_card_w: float
    transceiver_w: float = 0
    j_per_bit: float = 0
    j_per_packet: float = 0


PAPER = "paper"
PRESETS = {
    PAPER: Preset(210, 70),
    "arista7280-100g-dac": Preset(266.75, 1.02, 0.22, 12.1e-12, 9.3e-9),
    # This preset was not measured under traffic.
    "arista7280-400g-fr4": Preset(266.75, 1.75, 5.43),
    "cisco8201-100g-dac": Preset(253.85, 1.14, 0.35, 3.2e-12, 13.4e-9),
    "n540x-1g-t": Preset(33.19, 0, 3.41, 37.1e-12),
    "ncs55a1-25g-dac": Preset(319.82, 0.18, 0.02, 21.5e-12, 55.0e-9),
    "ncs55a1-50g-dac": Preset(319.82, 0.35, 0.02, 21.8e-12, 57.2e-9),
    "ncs55a1-100g-dac": Preset(319.82, 0.51, 0.02, 21.5e-12, 58.3e-9),
    "nexus9336-100g-dac": Preset(285.31, 1.11, 0.09, 8.6e-12, 26.3e-9),
    "nexus9336-100g-lr": Preset(285.31, 1.84, 2.79, 9.0e-12, 24.8e-9),
}
