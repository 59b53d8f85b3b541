"""Time hbvm and heyoka on the Hamiltonians in tests/data/corpus, from their problem files.

    pip install heyoka
    python benches/corpus.py [NAME ...]

The two take turns, on one thread each, and the least time counts. Neither's time to read and
differentiate the problem does, nor heyoka's to compile it. An answer outside its limit is not
timed.
"""

import argparse
import ast
import json
import math
import operator
import statistics
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import heyoka as hy

ROOT = Path(__file__).parents[1]
CORPUS = ROOT / "tests/data/corpus"
ROUNDS = 15
# Beyond this many variables, heyoka gets its compact mode, which compiles far sooner.
COMPACT_FROM = 18


def power(base: Any, exponent: Any) -> Any:
    """heyoka's own power fails where its base is zero, so whole ones become products."""
    if not isinstance(exponent, float) or not exponent.is_integer() or exponent <= 2:
        return base**exponent
    return math.prod([base**2] * int(exponent // 2 - 1) + [base] * int(exponent % 2), start=base**2)


OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: power,
    ast.USub: operator.neg,
}


class Problem:
    """A problem file without arrays, whose formulas become numbers or heyoka's expressions."""

    def __init__(self, path: Path) -> None:
        self.file = tomllib.loads(path.read_text())
        self.formulas = self.file.get("parameters", {}) | self.file.get("definitions", {})

    def value(self, formula: object, names: dict[str, Any]) -> Any:
        tree = ast.parse(str(formula).replace("^", "**").replace("\n", " "), mode="eval")
        return self.evaluate(tree.body, names)

    def evaluate(self, node: ast.expr, names: dict[str, Any]) -> Any:
        match node:
            case ast.Constant(int(number) | float(number)):
                return float(number)
            case ast.Name(name):
                if name not in names:
                    formula = self.formulas.get(name, self.file["initial"].get(name))
                    names[name] = self.value(formula, names)
                return names[name]
            case ast.UnaryOp(op, operand):
                return OPERATORS[type(op)](self.evaluate(operand, names))
            case ast.BinOp(_, ast.Add() | ast.Sub(), _):
                return self.sum(node, names)
            case ast.BinOp(left, op, right):
                return OPERATORS[type(op)](self.evaluate(left, names), self.evaluate(right, names))
            case ast.Call(ast.Name(function), [argument]):
                value = self.evaluate(argument, names)
                return getattr(math if isinstance(value, float) else hy, function)(value)
        raise ValueError(f"no translation for {ast.unparse(node)}")

    def sum(self, node: ast.expr, names: dict[str, Any]) -> Any:
        """One sum of all the terms, which heyoka runs much faster than a chain of additions."""
        terms = []
        while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            term = self.evaluate(node.right, names)
            terms.append(term if isinstance(node.op, ast.Add) else -term)
            node = node.left
        terms.append(self.evaluate(node, names))
        if all(isinstance(term, float) for term in terms):
            return math.fsum(terms)
        return hy.sum([hy.expression(x) if isinstance(x, float) else x for x in reversed(terms)])

    def taylor(self) -> Callable[[], float]:
        """Compiles heyoka's integrator. The result runs it, and returns the seconds."""
        order = self.file["coordinates"] + self.file["momenta"]
        variables = [hy.expression(name) for name in order]
        symbols = {"pi": math.pi, "t": hy.time} | dict(zip(order, variables, strict=True))
        energy, half = self.value(self.file["hamiltonian"], symbols), len(order) // 2
        numbers = {"pi": math.pi, "t": 0.0}
        start = [self.value(name, numbers) for name in order]
        end = self.value(self.file["run"]["t_end"], numbers)
        system = hy.hamiltonian(energy, variables[:half], variables[half:])
        integrator = hy.taylor_adaptive(system, start, compact_mode=len(order) > COMPACT_FROM)

        def run() -> float:
            integrator.time, integrator.state[:] = 0.0, start
            began = time.perf_counter()
            outcome = integrator.propagate_until(end)[0]
            seconds = time.perf_counter() - began
            if outcome != hy.taylor_outcome.time_limit:
                sys.exit(f"heyoka stopped early: {outcome}")
            return seconds

        return run


def hbvm(path: Path, case: dict[str, Any]) -> float:
    command = [str(ROOT / "target/release/hbvm"), "run", str(path), "--json"]
    summary = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    found, expected = ([float(x) for x in side["state"]] for side in (summary, case))
    error = max(abs(a - b) for a, b in zip(found, expected, strict=True))
    if error > case["limit"] * max(map(abs, expected)):
        sys.exit(f"{path.stem} is off by {error:.0e}")
    return float(summary["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these problems")
    chosen = parser.parse_args().names
    subprocess.run(["cargo", "build", "--release", "--features", "cli"], check=True, cwd=ROOT)
    # A sum of thousands of terms is a tree as deep.
    sys.setrecursionlimit(50_000)
    hy.set_nthreads(1)
    cases = json.loads((CORPUS / "expected.json").read_text())
    speeds = []
    print("| Problem | heyoka | Speed |\n| --- | --- | --- |")
    for name in chosen or [name for name in cases if cases[name]["kind"] == "hamiltonian"]:
        path = CORPUS / f"{name}.toml"
        taylor = Problem(path).taylor()
        rounds = [(taylor(), hbvm(path, cases[name])) for _ in range(ROUNDS)]
        theirs, ours = map(min, zip(*rounds, strict=True))
        speeds.append(theirs / ours)
        print(f"| {name} | {theirs * 1e3:.1f} ms | {speeds[-1]:.2f} |", flush=True)
    print(f"| Geometric mean | | {statistics.geometric_mean(speeds):.2f} |")


if __name__ == "__main__":
    main()
