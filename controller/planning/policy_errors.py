"""Whatever goes wrong inside a policy, or in its answer, is put down to that policy by name."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import FrozenInstanceError

from common.errors import PolicyError, raised
from controller.scenario.model import Scenario

# This holds the key of the running policy, so that the daemon can tell which policy is slow.
RUNNING: ContextVar[str] = ContextVar("running")


class BrokenRuleError(Exception):
    """A policy's answer could not be carried out, or would be booked wrongly."""


@contextmanager
def running_policy(scenario: Scenario, key: str, hour: int) -> Iterator[None]:
    """Run the policy that `key` chooses, and turn whatever it raises into a PolicyError."""
    outer = RUNNING.set(key)
    try:
        yield
    except PolicyError:
        raise  # The error comes from a policy that this one called.
    except BrokenRuleError as error:
        raise PolicyError(key, scenario.value(key), hour, str(error)) from None
    except (Exception, SystemExit) as error:  # A plug-in may raise anything.
        problem = raised(error)
        if isinstance(error, FrozenInstanceError) and "'memory'" in str(error):
            problem = "situation.memory cannot be replaced. Write into it, as with .update()."
        raise PolicyError(key, scenario.value(key), hour, problem) from error
    finally:
        RUNNING.reset(outer)
