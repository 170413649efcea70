"""A testbed's folder under /run, and the records in it."""

import re
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from common.errors import InputError
from common.files import write_whole
from common.users import User
from controller.accounts.figures import Hour
from controller.backends.sdn.openflow.wiring import Wiring
from controller.scenario.faults import Shape
from emulation.testbed.processes import Process

ROOT = Path("/run/sunward")
DEFAULT_NAME = "default"
# The user's application has this long to end by itself, before it is killed with the testbed.
APPLICATION_GRACE_S = 2
Model = TypeVar("Model", bound=BaseModel)


class Export(BaseModel):
    """Where a run's results are to go."""

    folder: Path
    overwrite: bool = False

    @classmethod
    def to(cls, folder: str | Path | None, overwrite: bool) -> "Export | None":
        """The export to a folder that the user named, or None if the user named none."""
        return cls(folder=Path(folder).absolute(), overwrite=overwrite) if folder else None


class Application(BaseModel):
    """A shell command that each server runs as its origin. It runs as root if `user` is None."""

    command: str
    folder: Path
    user: User | None = None


class Spec(BaseModel):
    """What the testbed is to build. The launcher writes this record before anything starts.

    On a live supply, the controller writes it once more, with the time at which the run begins.
    """

    wiring: Wiring
    kernel_datapath: bool
    patch_ports: bool
    has_demand: bool
    port: int
    prometheus_port: int
    grafana_port: int | None
    attended: bool = False  # An attended testbed ends with the process that started it.
    # These are the links' shapes before any fault, in the order of the wiring.
    shapes: list[Shape] = []
    notes: list[str] = []
    results: Export | None = None
    application: Application | None = None
    mtu: int = 1500
    agent_processes: int = 1
    # This is a `LiveSupply` as JSON, whose types would slow each command that reads the record.
    live_supply: dict[str, Any] | None = None

    @property
    def agent_services(self) -> list[str]:
        """The names of the processes among which the routers' agents are shared."""
        return ["agents", *(f"agents-{number + 1}" for number in range(1, self.agent_processes))]

    @property
    def scrape_s(self) -> int:
        """The time between scrapes. It grows with the map, whose metrics take time to write out."""
        return min(10, max(2, len(self.wiring.routers) // 50))


class Launch(BaseModel):
    """A testbed's two processes on the host.

    The `starter` launched it. The `keeper` is the `unshare` that is the parent of its first
    process.
    """

    starter: Process
    keeper: Process


class Inside(BaseModel):
    """The record that the testbed's first process keeps of what runs.

    It has process IDs as the testbed sees them: of services by name, and of hosts by node name.
    `troubles` says, for each site whose application is down, why it is.
    """

    ready: bool = False
    services: dict[str, int] = {}
    hosts: dict[str, int] = {}
    notes: list[str] = []
    troubles: dict[str, str] = {}


class KeptHour(Hour):
    """A line of the file of hours. It belongs to results of at least so many `minutes_done`."""

    minutes_done: int = 0


class RunFolder:
    """The paths of one testbed's files, and its records, each a JSON file named for its class."""

    def __init__(self, name: str = DEFAULT_NAME) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name):
            raise InputError(f"--name {name}", "must be up to 40 letters, digits, - and _.")
        self.name = name
        self.path = ROOT / name
        self.scenario = self.path / "scenario.json"
        self.token = self.path / "token"
        self.lock = self.path / "lock"
        self.ovs = self.path / "ovs"
        self.hours = self.path / "hours.jsonl"
        self.steps = self.path / "steps.jsonl"
        self.schedule = self.path / "schedule.csv"
        self.logs = self.path / "logs"

    @property
    def flag(self) -> str:
        """The `--name` flag that a command needs to reach this testbed, or "" for the default."""
        return "" if self.name == DEFAULT_NAME else f" --name {self.name}"

    def log(self, service: str) -> Path:
        return self.logs / f"{service}.log"

    def write(self, record: BaseModel, mode: int = 0o644) -> None:
        write_whole(self._record(type(record)), record.model_dump_json().encode(), mode)

    def find(self, model: type[Model]) -> Model | None:
        try:
            return self.read(model)
        except FileNotFoundError:
            return None

    def read(self, model: type[Model]) -> Model:
        return model.model_validate_json(self._record(model).read_bytes())

    def _record(self, model: type[BaseModel]) -> Path:
        return self.path / f"{model.__name__.lower()}.json"
