"""Time hbvm and heyoka back to back, and print the ratios and the errors.

    pip install heyoka rebound scipy
    python benches/compare.py

The two take turns, on one thread each, and the least time counts. heyoka's compile time is left
out, and so is hbvm's time to read the problem.
"""

import json
import math
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import heyoka as hy
import numpy as np
import peers

ROOT = Path(__file__).parents[1]


@dataclass
class Result:
    seconds: float
    state_error: float
    energy_error: float


class Workload:
    """One of peers.WORKLOADS, for both integrators."""

    def __init__(self, label: str, spans: int = 1) -> None:
        self.label, self.spans = label, spans
        self.name, end = peers.WORKLOADS[label]
        self.end = end * spans
        self.is_quad = label.endswith("quad")
        self.exact = peers.problem(self.name, hy.real128)

    def state_error(self, state: peers.Array) -> float:
        if self.spans > 1:
            return math.nan
        target = peers.end_state(self.exact, self.end)
        assert target is not None
        # The solar system's reference has velocities where hbvm has momenta.
        count = 18 if self.name == "outer-solar-system" else len(target)
        return float(max(abs(state[:count] - target[:count])))

    def hbvm(self, from_file: bool) -> Result:
        command = [str(ROOT / "target/release/hbvm"), "run", "--json"]
        command += [str(ROOT / f"problems/{self.name}.toml") if from_file else self.name]
        command += ["--t-end", f"{self.end}*2*pi" if self.name == "kepler" else str(self.end)]
        command += ["--precision", "dd"] if self.is_quad else []
        summary = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        state = np.array([hy.real128(text) for text in summary["state"]])
        return Result(summary["seconds"], self.state_error(state), summary["energy_error"])

    def race(self, rounds: int) -> list[Result]:
        """heyoka, hbvm built in, and hbvm from the file."""
        scalar = hy.real128 if self.is_quad else np.float64
        run = peers.taylor(peers.problem(self.name, scalar), None)
        unit = "6.28318530717958647692528676655900576839" if self.name == "kepler" else "1"
        grid = np.arange(peers.SAMPLES + 1).astype(scalar) / scalar(peers.SAMPLES)
        grid *= scalar(self.end) * scalar(unit)
        energy = hy.cfunc([self.exact.energy], self.exact.variables, fp_type=hy.real128)
        values = energy(peers.widen(run(grid)[0].T))[0]
        energy_error = float(max(abs(values / values[0] - hy.real128(1))))

        best = [Result(math.inf, 0, 0)] * 3
        for _ in range(rounds):
            start = time.perf_counter()
            states, _ = run(grid[[0, -1]])
            seconds = time.perf_counter() - start
            theirs = Result(seconds, self.state_error(peers.widen(states[-1])), energy_error)
            results = [theirs, self.hbvm(False), self.hbvm(True)]
            best = [min(pair, key=lambda r: r.seconds) for pair in zip(best, results, strict=True)]
        return best


def print_table() -> None:
    print("| Work | Integrator | Time | Speed | State error | Energy error |")
    print("| --- " * 6 + "|")
    usual = [Workload(label) for label in peers.WORKLOADS]
    long = [Workload(label, 10) for label in ["kepler", "henon-heiles", "charged-particle"]]
    for workload in usual + long:
        label = workload.label + (" × 10" if workload in long else "")
        is_slow = workload.is_quad or label == "fpu" or workload in long
        results = workload.race(5 if is_slow else 40)
        for name, result in zip(["heyoka", "built in", "from the file"], results, strict=True):
            print(
                f"| {label if name == 'heyoka' else ''} | {name} | {result.seconds * 1e3:.1f} ms "
                f"| {results[0].seconds / result.seconds:.2f} "
                f"| {result.state_error:.0e} | {result.energy_error:.0e} |",
                flush=True,
            )


def main() -> None:
    subprocess.run(["cargo", "build", "--release", "--features", "cli"], check=True, cwd=ROOT)
    print_table()


if __name__ == "__main__":
    main()
