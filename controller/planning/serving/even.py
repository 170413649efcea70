"""Use every pool equally as far as the limits allow, and then make the round trip least.

This policy knows no weather, but gives every site's supply something to power.
"""

import numpy as np

from controller.planning.plan import Serving
from controller.planning.serving.assignment import Assignment
from controller.planning.serving.reach import Reach
from controller.planning.situation import Situation
from controller.planning.traits import declare


@declare(memoryless=True, read_only=True, always_ends=True, baseline=True)
def serve(situation: Situation, reach: Reach) -> Serving:
    assignment = Assignment(situation, reach)
    servers = np.arange(len(assignment.load))
    fair = situation.machines.even(assignment.demand[0].sum(), assignment.room[0] > 0)
    above = assignment.program.variables(len(servers), cost=1)
    # load[0,s] <= fair[s] + above[s]
    assignment.program.at_most(
        len(servers), fair, (servers, assignment.load, 1), (servers, above, -1)
    )
    return Serving(assignment.solve())
