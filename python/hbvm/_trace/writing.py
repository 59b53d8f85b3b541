"""From a tape to the text of formulas."""

import math

from .._numbers import text
from .tape import Tape, Untraceable

# How tightly each operator binds. All else binds tighter.
_PRECEDENCE = {"+": 1, "-": 1, "neg": 2, "*": 3, "/": 3, "^": 4}
_ATOM = 5
# Within the parser's 256 levels, at up to three for each bracket.
_DEEPEST = 64
# A longer sum is continued from a definition, since appending to text takes time in proportion to it.
_LONGEST = 10_000
_LONGEST_WITHOUT_DEFINITIONS = 100_000


def write(tape: Tape, results: list[int], definitions: dict[str, str] | None) -> list[str]:
    """Parts that are shared, deep or long are added to `definitions`, if there can be any."""
    parts: dict[int, tuple[str, int, int]] = {}
    for place, uses in tape.needed_for(results).items():
        operation, *operands = tape.records[place]
        if operation in ("name", "number"):
            parts[place] = _leaf(operands[0])
            continue
        written, depth = _operation(operation, [parts[operand] for operand in operands])
        parts[place] = (written, _PRECEDENCE.get(operation, _ATOM), depth)
        if definitions is None:
            if depth > _DEEPEST or len(written) > _LONGEST_WITHOUT_DEFINITIONS:
                raise Untraceable("its formula is too long")
        elif uses > 1 or depth == _DEEPEST or len(written) > _LONGEST:
            name = f"_part{len(definitions)}"
            definitions[name], parts[place] = written, (name, _ATOM, 0)
    return [parts[place][0] for place in results]


def _leaf(content: str | float) -> tuple[str, int, int]:
    if isinstance(content, float) and not math.isfinite(content):
        raise Untraceable(f"it has the constant {content}")
    written = text(content, "a constant")
    return written, _PRECEDENCE["neg"] if written.startswith("-") else _ATOM, 0


def _operation(operation: str, operands: list[tuple[str, int, int]]) -> tuple[str, int]:
    """Its text, and the depth of the brackets in that."""
    precedence = _PRECEDENCE.get(operation)
    if precedence is None:
        texts = [written for written, _, _ in operands]
        if operation == "if":
            texts[:2] = [f"{texts[0]} < {texts[1]}"]
        return f"{operation}({', '.join(texts)})", 1 + max(depth for _, _, depth in operands)
    # Only what stands on the left, and not under a power, may bind as loosely as the operator.
    least = {"neg": [_ATOM], "^": [_ATOM, _ATOM]}.get(operation, [precedence, max(precedence + 1, 3)])
    bracketed = [
        (written, depth) if own >= bound else (f"({written})", depth + 1)
        for (written, own, depth), bound in zip(operands, least, strict=True)
    ]
    written = f" {operation} ".join(written for written, _ in bracketed)
    return "-" * (operation == "neg") + written, max(depth for _, depth in bracketed)
