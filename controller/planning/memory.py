"""What policies remember from one plan to the next, as `situation.memory`.

A plan holds each memory as text. Every call of a policy is given a dict that is read afresh from
the last plan's text. So a second try does not see what the first wrote, a policy that fails leaves
no half-written memory, and a policy gets the very same values after a restart as without one.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from common.plain_values import NotPlainError, TooLargeError, from_text, to_text
from controller.planning.policy_errors import BrokenRuleError

MOST_MIB = 16
Memory = dict[Any, Any]
# Each memory that is not empty stands here as text, under the name that `owner` gives its policy.
Memories = Mapping[str, str]


def owner(key: str, name: str) -> str:
    """The owner of a memory, which is a policy by its scenario key and its name."""
    return f"{key}={name}"


class Recollection:
    """The memories while one plan is made: what the last plan left, and what is written now.

    `notes` has a note, by scenario key, on each policy that tries to keep state in another way.
    """

    def __init__(self, before: Memories | None = None) -> None:
        self._before = before or {}
        self._written: dict[str, str | None] = {}
        self.notes: dict[str, str] = {}

    def recall(self, owner: str) -> Memory:
        text = self._before.get(owner)
        return from_text(text) if text else {}

    def keep(self, owner: str | None, memory: Memory) -> None:
        """Keep what a call has left, in place of what an earlier call for this plan did.

        There is no `owner` if the policy has declared that it is memoryless.
        """
        if owner is None:
            if memory:
                raise BrokenRuleError("it writes into situation.memory. Do not declare memoryless.")
            return
        try:
            self._written[owner] = to_text(memory, MOST_MIB << 20) if memory else None
        except NotPlainError as error:
            raise BrokenRuleError(f"situation.memory{error.place} {error}") from None
        except TooLargeError:
            problem = f"situation.memory is over the limit of {MOST_MIB} MiB."
            raise BrokenRuleError(f"{problem} Keep sums, or only the latest values.") from None

    def has_written(self, owner: str) -> bool:
        return owner in self._written

    def left(self, chosen: Iterable[str]) -> Memories:
        """What the plan leaves. A policy that is `chosen`, and was not called, forgets nothing."""
        memories = {owner: self._before.get(owner) for owner in chosen} | self._written
        return {owner: text for owner, text in memories.items() if text}
