"""Time hbvm's floats beside heyoka's `real`, and show that a wide run keeps its digits.

    pip install heyoka
    python benches/wide.py [--binary FILE] [--only PART]

The two take turns, on one thread each, and the least processor time counts. heyoka's compile time
is left out. hbvm's time is that of the whole process, so its set-up is in it.
"""

import argparse
import json
import resource
import subprocess
import tempfile
import time
from dataclasses import dataclass
from decimal import Decimal, getcontext
from pathlib import Path

import heyoka as hy

ROOT = Path(__file__).parents[1]
# Bits, orbits and rounds.
RACES = [(256, 20, 3), (1024, 1, 1)]
KEPLER_START = ["0.4", "0", "0", "2"]
LORENZ = """
variables = ["x", "y", "z"]
[equations]
x = "10*(y - x)"
y = "x*(28 - z) - y"
z = "x*y - 8/3*z"
[initial]
x = 1
y = 1
z = 1
"""


@dataclass
class Result:
    seconds: float
    state: list[Decimal]

    def distance(self, other: list[Decimal]) -> Decimal:
        return max(abs(a - b) for a, b in zip(self.state, other, strict=True))

    def ulps_from_start(self, bits: int) -> str:
        return f"{self.distance([Decimal(text) for text in KEPLER_START]) * 2 ** (bits - 1):.0f}"


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def hbvm(binary: Path, problem: str, bits: int, end: str) -> Result:
    command = [str(binary), "run", problem, "--precision", str(bits), "--t-end", end, "--json"]
    before = children_seconds()
    summary = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return Result(children_seconds() - before, [Decimal(text) for text in summary["state"]])


def heyoka(bits: int, orbits: int) -> Result:
    x, y, u, v = hy.make_vars("x", "y", "u", "v")
    pull = (x**2 + y**2) ** hy.real(-1.5, bits)
    equations = [(x, u), (y, v), (u, -x * pull), (v, -y * pull)]
    start = [hy.real(text, bits) for text in KEPLER_START]
    integrator = hy.taylor_adaptive(equations, start, fp_type=hy.real, prec=bits)
    end = hy.real(f"{2 * orbits * pi():.400f}", bits)
    before = time.process_time()
    integrator.propagate_until(end)
    return Result(time.process_time() - before, [Decimal(str(value)) for value in integrator.state])


def pi() -> Decimal:
    """By the arithmetic-geometric mean, which doubles the digits each time."""
    a, b, rest = Decimal(1), Decimal("0.5").sqrt(), Decimal("0.25")
    for step in range(10):
        a, b, rest = (a + b) / 2, (a * b).sqrt(), rest - 2**step * ((a - b) / 2) ** 2
    return (a + b) ** 2 / (4 * rest)


def race(binary: Path) -> None:
    print("| Bits | Orbits | Integrator | Time | Speed | Error in ε | Set-up |")
    print("| --- " * 7 + "|")
    for bits, orbits, rounds in RACES:
        problems = {"built in": "kepler", "from the file": str(ROOT / "problems/kepler.toml")}
        results: dict[str, list[Result]] = {name: [] for name in ["heyoka", *problems]}
        for _ in range(rounds):
            results["heyoka"].append(heyoka(bits, orbits))
            for name, problem in problems.items():
                results[name].append(hbvm(binary, problem, bits, f"{orbits}*2*pi"))
        best = {name: min(runs, key=lambda run: run.seconds) for name, runs in results.items()}
        for name, run in best.items():
            problem = problems.get(name, "")
            set_up = f"{hbvm(binary, problem, bits, '1e-30').seconds:.3f} s" if problem else ""
            print(
                f"| {bits} | {orbits} | {name} | {run.seconds:.2f} s "
                f"| {best['heyoka'].seconds / run.seconds:.2f} "
                f"| {run.ulps_from_start(bits)} | {set_up} |",
                flush=True,
            )


def lorenz(binary: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "lorenz.toml"
        path.write_text(LORENZ)
        narrow, wide = (hbvm(binary, str(path), bits, "200") for bits in [400, 512])
    print(
        f"\nLorenz at t = 200: x = {wide.state[0]:.35f}. 400 bits ({narrow.seconds:.0f} s) and "
        f"512 bits ({wide.seconds:.0f} s) differ by {narrow.distance(wide.state):.0e}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, help="an hbvm that is already built")
    parser.add_argument("--only", choices=["kepler", "lorenz"], help="leave out the other part")
    arguments = parser.parse_args()
    getcontext().prec = 420
    if not arguments.binary:
        subprocess.run(["cargo", "build", "--release", "--features", "cli"], check=True, cwd=ROOT)
    binary = arguments.binary or ROOT / "target/release/hbvm"
    if arguments.only != "lorenz":
        race(binary)
    if arguments.only != "kepler":
        lorenz(binary)


if __name__ == "__main__":
    main()
