"""Time the Python package beside SciPy and heyoka.py.

    pip install . scipy heyoka
    python benches/package.py [kepler] [calls] [compiling]

The contenders take turns on one thread, and the least time counts.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import hbvm
import numpy as np
import scipy.integrate
import scipy.special

CORPUS = Path(__file__).parents[1] / "tests/data/corpus"
ROUNDS = 5
BATCH = 50
START = [0.4, 0.0, 0.0, 2.0]
SPAN = (0, 200 * math.pi)


def kepler(t: Any, y: Any) -> Any:
    r3 = np.sqrt(y[0] ** 2 + y[1] ** 2) ** 3
    return np.array([y[2], y[3], -y[0] / r3, -y[1] / r3])


def kepler_for_arrays(t: Any, y: Any) -> Any:
    """Formulas have nothing like this function of SciPy's, which is x^1.5 - 1."""
    r3 = scipy.special.powm1(y[0] ** 2 + y[1] ** 2, 1.5) + 1
    return np.array([y[2], y[3], -y[0] / r3, -y[1] / r3])


def kepler_for_points(t: Any, y: Any) -> Any:
    r3 = math.dist(y[:2], (0, 0)) ** 3
    return np.array([y[2], y[3], -y[0] / r3, -y[1] / r3])


def race(contenders: list[Callable[[], Any]], rounds: int = ROUNDS) -> list[tuple[float, Any]]:
    """The least time of each, and what it returned."""
    best = [(math.inf, None)] * len(contenders)
    for _ in range(rounds):
        for i, contender in enumerate(contenders):
            began = time.perf_counter()
            result = contender()
            best[i] = (min(best[i][0], time.perf_counter() - began), result)
    return best


def error(result: Any) -> float:
    return float(abs(result.y[:, -1] - START).max())


def afresh(function: Callable[..., Any], **options: Any) -> Any:
    """With nothing left from an earlier call."""
    hbvm._statement.parse.cache_clear()
    return hbvm.solve_ivp(function, SPAN, START, **options)


def orbits() -> None:
    print("| 100 Kepler orbits | Error | DOP853's error | DOP853 | Speed |\n| --- | --- | --- | --- | --- |")
    for function in kepler, kepler_for_arrays, kepler_for_points:
        dop853 = partial(scipy.integrate.solve_ivp, function, SPAN, START, "DOP853", rtol=1e-13, atol=1e-15)
        ours: dict[str, Callable[[], Any]] = {"": partial(afresh, function)}
        if function is kepler:
            ours["`method=hbvm.HBVM`"] = partial(scipy.integrate.solve_ivp, function, SPAN, START, hbvm.HBVM)
        else:
            # The loosest tolerance whose error is no larger.
            limit = error(dop853())
            rtol = next(10.0**-n for n in range(6, 16) if error(afresh(function, rtol=10.0**-n)) <= limit)
            ours[f", `rtol={rtol:.0e}`"] = partial(afresh, function, rtol=rtol)
        (theirs, reference), *others = race([dop853, *ours.values()])
        for name, (seconds, result) in zip(ours, others, strict=True):
            errors = f"{error(result):.0e} | {error(reference):.0e}"
            print(f"| {result.get('evaluation', '')}{name} | {errors} | {theirs:.2f} s | {theirs / seconds:.3g} |")


def calls() -> None:
    """One step of each."""
    span, text = (0, 1e-6), hbvm.hamiltonian("(p^2 + q^2)/2", "q", "p")
    function = lambda t, y: [y[1], -y[0]]
    contenders: dict[str, Callable[[], Any]] = {
        "SciPy's RK23": partial(scipy.integrate.solve_ivp, function, span, [1.0, 0.0], "RK23"),
        "SciPy's RK45": partial(scipy.integrate.solve_ivp, function, span, [1.0, 0.0]),
        "`solve`, from text": partial(hbvm.solve, text, span, [1.0, 0.0]),
        "`solve`, from a function": partial(hbvm.solve, hbvm.ode(function, 2), span, [1.0, 0.0]),
        "`solve_ivp`, which traces": partial(hbvm.solve_ivp, function, span, [1.0, 0.0]),
    }
    print("| The shortest call | Time |\n| --- | --- |")
    batches: list[Callable[[], Any]] = [partial(timeit.timeit, it, number=BATCH) for it in contenders.values()]
    for name, (seconds, _) in zip(contenders, race(batches, 100), strict=True):
        print(f"| {name} | {seconds / BATCH * 1e6:.0f} µs |")


# Each runs in a new process, since both keep what they have compiled or tabulated.
CONTENDERS = {
    "heyoka": """
import heyoka, corpus
heyoka.set_nthreads(1)
sys.setrecursionlimit(50_000)
if hasattr(heyoka.llvm_state, "set_diskcache_enabled"):
    heyoka.llvm_state.set_diskcache_enabled(False)
began = time.perf_counter()
corpus.Problem(path).taylor()()
print(json.dumps([time.perf_counter() - began, None]))
""",
    "hbvm": """
import hbvm
began = time.perf_counter()
state = hbvm.solve(hbvm.load(path)).y[:, -1]
print(json.dumps([time.perf_counter() - began, state.tolist()]))
""",
}


def in_new_process(name: str, path: Path) -> Any:
    program = f"import json, pathlib, sys, time\npath = pathlib.Path(sys.argv[1])\n{CONTENDERS[name]}"
    command = [sys.executable, "-c", program, str(path)]
    return json.loads(subprocess.run(command, check=True, capture_output=True, cwd=Path(__file__).parent).stdout)


def compiling() -> None:
    cases = json.loads((CORPUS / "expected.json").read_text())
    print("| From a file to the answer | heyoka | Speed |\n| --- | --- | --- |")
    speeds = []
    for name, case in cases.items():
        if case["kind"] == "hamiltonian":
            rounds = [[in_new_process(it, CORPUS / f"{name}.toml") for it in CONTENDERS] for _ in range(3)]
            theirs, ours = (min(seconds for seconds, _ in side) for side in zip(*rounds, strict=True))
            expected = np.array(case["state"], dtype=float)
            if abs(rounds[0][1][1] - expected).max() > case["limit"] * abs(expected).max():
                sys.exit(f"{name} is outside its limit")
            speeds.append(theirs / ours)
            print(f"| {name} | {theirs:.2f} s | {speeds[-1]:.3g} |", flush=True)
    print(f"| Geometric mean | | {statistics.geometric_mean(speeds):.3g} |")


if __name__ == "__main__":
    parts = {"kepler": orbits, "calls": calls, "compiling": compiling}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    for part in parser.parse_args().parts or parts:
        parts[part]()
        print()
