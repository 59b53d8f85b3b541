"""The record of what a traced function computes."""

from typing import Any, TypeAlias

# At about 3 µs each. A function that does more is mostly arrays, where NumPy is quick itself.
MOST_OPERATIONS = 200_000
# Each way through a function costs one call of it.
MOST_PATHS = 256
MOST_DECISIONS = 64

Record: TypeAlias = tuple[Any, ...]
"""`("number", value)`, `("name", text)`, or an operation and the places of its operands.

`("if", a, b, then, other)` is `then` where a < b.
"""


class Untraceable(BaseException):
    """Why a function has no formula. It is no `Exception`, so that the function does not catch it."""


class SideEffect(Untraceable):
    """The function changes something outside itself."""


class Tape:
    """Equal operations have one place, on every way through the function."""

    def __init__(self) -> None:
        self.records: list[Record] = []
        self.conditions: set[int] = set()
        """The places of the `if`s whose values are only true and false."""
        self.decisions: dict[tuple[int, int], bool] = {}
        """Whether a < b, for each comparison so far on the present way."""
        self._places: dict[Record, int] = {}
        self._operations = 0
        self._paths = 1

    def count(self, operations: int = 1) -> None:
        self._operations += operations
        if self._operations > MOST_OPERATIONS:
            raise Untraceable(f"it has more than {MOST_OPERATIONS} operations")

    def place(self, record: Record) -> int:
        # A float and a Fraction can be equal, and yet mean different decimals.
        key = (*record, isinstance(record[1], float)) if record[0] == "number" else record
        place = self._places.setdefault(key, len(self.records))
        if place == len(self.records):
            self.records.append(record)
        return place

    def decide(self, a: int, b: int) -> bool:
        """Whether a < b on the present way. A new comparison is answered with no."""
        if self.decisions.get((b, a)):
            return False
        if (a, b) not in self.decisions:
            self._paths += 1
            if self._paths > MOST_PATHS or len(self.decisions) >= MOST_DECISIONS:
                raise Untraceable(
                    "it has too many branches, or a loop that depends on the state; np.where is no branch"
                )
        return self.decisions.setdefault((a, b), False)

    def needed_for(self, results: list[int]) -> dict[int, int]:
        """The places that the results rest on, in order, each with the number of its uses."""
        uses = [0] * len(self.records)
        for place in results:
            uses[place] += 1
        for place in reversed(range(len(uses))):
            if uses[place] and self.records[place][0] not in ("number", "name"):
                for operand in self.records[place][1:]:
                    uses[operand] += 1
        return {place: count for place, count in enumerate(uses) if count}
