"""Inputs of the redirection planner."""

from typing import Literal

from pydantic import Field

from controller.design.settings import Amount, Positive, Settings


class RedirectSettings(Settings):
    """The settings of the paper's Table 1. Connection time, slowdown and power are placeholders."""

    z: float = Field(1, ge=0, le=10, description="Load unbalancing. 0 spreads load evenly.")
    servers: int = Field(100, ge=1, le=1000, description="Surrogate servers.")
    connections: int = Field(500, ge=1, le=10**7, description="Connections that each can hold.")
    requests: int = Field(1_000_000, ge=1, le=20_000_000, description="Requests to simulate.")
    interval_s: Positive = Field(0.01, description="Mean time between requests.")
    connection_s: Positive = Field(30, description="Mean connection time on an idle server.")
    slowdown: Amount = Field(0.25, description="How much longer it is on a full one.")
    idle_utilisation: float = Field(
        0.05, ge=0, le=1, description="Below this, a server may go off."
    )
    idle_w: Amount = Field(150, description="A powered server with no load.")
    full_w: Amount = Field(250, description="A fully used server.")
    seed: int = Field(1, ge=0, lt=2**32, description="Seeds arrivals and choices.")
    model: Literal["fitted", "network"] = Field(
        "fitted",
        description="Connection times are `fitted` by `connection_s` and `slowdown`, or come from "
        "the paper's `network` of links and caches, which the keys below describe.",
    )
    routers: int = Field(
        3037, ge=3, le=10_000, description="In a generated map of an AS graph's kind."
    )
    client_groups: int = Field(100, ge=1, le=1000, description="Each at a random router.")
    link_mbit_s: Positive = Field(6, description="Every link's rate, each way.")
    link_delay_ms: Amount = Field(5, description="Every link's delay. A placeholder.")
    objects: int = Field(50_000, ge=1, le=100_000, description="On the web site.")
    site_gb: Positive = Field(1, description="Their sizes in all.")
    zipf_exponent: float = Field(
        0.8, ge=0, le=10, description="Of their popularity. A placeholder."
    )
    cache_share: float = Field(0.4, ge=0, le=1, description="Of the site, that a server can hold.")
    cooperate: bool = Field(
        True, description="A miss goes to the nearest server that has the object."
    )


PRESETS = {"paper": RedirectSettings(), "network": RedirectSettings(model="network")}
