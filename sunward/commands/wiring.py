from sunward.options import Json, Plugins, ScenarioName, Sets, read_world
from sunward.output import print_json


def wiring(
    scenario: ScenarioName = "default",
    sets: Sets = None,
    as_json: Json = True,
    plugins: Plugins = None,
) -> None:
    """Print the datapath IDs, ports and addresses that the controller expects, as JSON."""
    from controller.backends.sdn.load_generator import require_map
    from controller.backends.sdn.openflow.layout import default_wiring

    network = read_world(scenario, sets).network
    require_map(network)
    print_json(default_wiring(network))
