"""One module per family of formats. Each `parse` returns None for a file that is not its own."""

from collections.abc import Callable

from common.inputs.text import Text
from controller.inputs.topology.formats import (
    edge_list,
    networkx,
    repetita,
    rocketfuel,
    sndlib,
    zoo,
)
from controller.inputs.topology.map import Map

# The parsers are tried in order, from the most distinctive format to the least.
PARSERS: tuple[Callable[[Text], Map | None], ...] = (
    zoo.parse_graphml,
    sndlib.parse_xml,
    sndlib.parse_native,
    networkx.parse_node_link,
    repetita.parse_graph,
    zoo.parse_gml,
    rocketfuel.parse_cch,
    edge_list.parse_headed,
    rocketfuel.parse_weights,
    networkx.parse_edge_list,
    edge_list.parse_bare,
)
