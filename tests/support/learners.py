"""Policies that remember, whose figures show any plan that is lost or counted twice."""

import numpy as np

from sunward.policy import Serving


def taking_turns(situation, reach, *, weight: float = 4.0):
    """Favour the servers that were sent the least in the plans so far."""
    sent = situation.memory.setdefault("sent", np.zeros(len(situation.network.servers)))
    if situation.previous:
        sent += situation.previous.serving.shares.mean(axis=0)
    situation.memory["plans"] = plans = situation.memory.get("plans", 0) + 1
    favour = np.exp(weight * (sent.min() - sent))
    favour[plans % len(favour)] *= 5
    return Serving(reach.preferred * favour)


def forgetful(situation, reach):
    situation.memory.clear()
    return taking_turns(situation, reach)
