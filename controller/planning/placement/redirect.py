"""`serving/unbalanced.py` under the name that it was released with. The planner serves by it."""

from dataclasses import replace

from controller.planning.placement import none
from controller.planning.plan import Placement, Routes, Situation


def place(situation: Situation, routes: Routes) -> Placement:
    shares = situation.serving.shares
    return replace(none.place(situation, routes), redirect=None if shares is None else shares[0])
