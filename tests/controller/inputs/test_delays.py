import pytest

from tests.support.networks import world_of
from tests.support.samples import RESAVES

GML = """graph [ node [ id 0 label "a" ] node [ id 1 label "b" ] node [ id 2 label "c" ]
edge [ source 0 target 1 delay "2.5ms" ] edge [ source 1 target 2 delay "0.04 s" ] ]"""


def delays(folder, name, data):
    """On the equator, with a and b nine degrees apart: 1,001 km."""
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    (folder / "sites.csv").write_text("site,lat,lon\na,0,-100\nb,0,-91\nc,0,-91\n")
    world = world_of(
        {"network": {"topology": str(folder / name), "sites": str(folder / "sites.csv")}}
    )
    return world.network.delays_ms.tolist(), " ".join(note for note in world.notes if name in note)


@pytest.mark.parametrize(
    ("name", "text", "expected", "note"),
    [
        ("m.csv", "from,to\na,b\nb,c\n", [5.004, 0], ""),
        ("m.csv", "from,to,latency (µs)\na,b,2500\nb,c,40000\n", [2.5, 40], ""),
        ("m.csv", "from,to,delay_s\na,b,0.0025\nb,c,4e-2\nc,b,1\n", [2.5, 40], "parallel"),
        ("m.csv", "from,to,delay\na,b,2.5\nb,c,40\n", [2.5, 40], "read as milliseconds"),
        ("m.csv", "from,to,delay_ms\na,b,\nb,c,40\n", [5.004, 40], "1 link from their length"),
        ("m.csv", "from,to,delay_ms\na,b,low\nb,c,40\n", [5.004, 0], "'low' is not a number"),
        ("m.csv", "from,to,delay (min)\na,b,1\nb,c,1\n", [5.004, 0], "in ms, us or s"),
        ("m.gml", GML, [2.5, 40], ""),
        ("latencies.intra", "a b 2.5\nb c 40\n", [2.5, 40], ""),
        ("weights.intra", "a b 2.5\nb c 40\n", [5.004, 0], ""),
    ],
)
def test_a_delay_is_the_maps_or_that_of_the_distance(tmp_path, name, text, expected, note):
    found, notes = delays(tmp_path, name, text)
    assert found == pytest.approx(expected, abs=1e-3)
    assert note in notes if note else not notes


@pytest.mark.parametrize("way", RESAVES)
def test_delays_however_they_were_saved(tmp_path, way):
    text = "source,target,delay_ms\na,b,2.5\nb,c,40.25\n"
    assert delays(tmp_path, "m.csv", RESAVES[way](text))[0] == [2.5, 40.25]
