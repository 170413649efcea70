import pytest

from common.errors import InputError
from controller.backends.sdn.openflow.layout import default_wiring, read_wiring
from tests.support.daemon import WORLD


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"datapath_id":2,', '"datapath_id":1,', "uses datapath ID 1 twice"),
        ('"Boston":3', '"Miami":3', "differs from the scenario in the links or hosts of Albany"),
        ("10.3.0.1", "10.3.0.1; x", "routers.cache.address"),
    ],
)
def test_a_users_wiring_is_checked(tmp_path, old, new, message):
    text = default_wiring(WORLD.network).model_dump_json()
    (tmp_path / "w.json").write_text(text)
    assert read_wiring(tmp_path / "w.json", WORLD.network) == default_wiring(WORLD.network)
    (tmp_path / "w.json").write_text(text.replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        read_wiring(tmp_path / "w.json", WORLD.network)
