"""HBVM as a `method=` of SciPy's own `solve_ivp`."""

import sys
from collections.abc import Callable
from itertools import count
from math import factorial
from typing import Any

import numpy as np
from scipy.integrate import DenseOutput, OdeSolver

from ._dense import states_in_steps
from ._errors import IntegrationError
from ._integrator import Integrator
from ._ivp import as_complex, initial_state, library_options, system_of
from ._numbers import Floats

# SciPy needs times that differ. Our steps may be shorter than a rounding of t, as at a switch. So many
# leave the library the time to name a singularity itself.
_MOST_STEPS_IN_NO_TIME = 1024


def _degree(options: dict[str, Any]) -> int:
    """SciPy finds an event only if its sign differs between the ends of a step, and our usual step is a whole period.

    A step of one radian has the error (s!)^2/((2s)! (2s + 1)!), so this is the least s whose steps are that long.
    """
    tolerance = max((float(options[name]) for name in ("rtol", "tol", "atol") if name in options), default=0)
    aim = max(tolerance, sys.float_info.epsilon)
    return next(s for s in count(2) if factorial(s) ** 2 / (factorial(2 * s) * factorial(2 * s + 1)) <= aim)


class HBVM(OdeSolver):  # type: ignore[misc]
    """Use it as `scipy.integrate.solve_ivp(fun, t_span, y0, method=hbvm.HBVM)`.

    It takes the options of `hbvm.solve_ivp`, which is much faster, as it takes longer steps and no Python between them.
    """

    t: float

    def __init__(
        self, fun: Callable[..., Any], t0: float, y0: Any, t_bound: float, vectorized: bool = False, **options: Any
    ) -> None:
        super().__init__(fun, t0, y0, t_bound, vectorized, support_complex=True)
        if self.n == 0:
            return
        state, self._is_complex = initial_state(y0)
        self._system = system_of(fun, (), len(state), self._is_complex, vectorized, options)
        self._options = library_options(options)
        if self._options.get("k") is None:
            self._options.setdefault("s", _degree(self._options))
        if 0 < abs(t_bound - t0) < float(self._options.get("first_step", 0)):
            raise ValueError("`first_step` exceeds bounds.")
        self._run = Integrator(self._system, state, t0, **self._options)
        # The function has been called at the start.
        self._earlier_work = np.array([1, 0])
        self._count_work()

    @property
    def evaluation(self) -> str:
        """As in the result of `hbvm.solve_ivp`."""
        return self._run.evaluation

    def _count_work(self) -> None:
        statistics = self._run.statistics
        self.nfev, self.njev = (self._earlier_work + [statistics.evaluations, statistics.jacobians]).tolist()
        self.nlu = self.njev

    def _step_impl(self) -> tuple[bool, str | None]:
        if self._run._setup.has_changed():
            # The dense output of earlier steps stays with the former run.
            self._earlier_work[:] = self.nfev, self.njev
            self._run = Integrator(self._system, self._run.state, self._run.t, **self._options)
        try:
            for _ in range(_MOST_STEPS_IN_NO_TIME):
                self._state_before = self._run.state
                self._run._advance(self._run._within_range(float(self.t_bound)), None, True)
                if self._run.t != self.t:
                    break
            else:
                return False, self.TOO_SMALL_STEP
        except IntegrationError as error:
            return False, str(error)
        finally:
            self._count_work()
        state = self._run.state
        self.t, self.y = self._run.t, as_complex(state) if self._is_complex else state.copy()
        self._output: StepOutput | None = None
        return True, None

    def _dense_output_impl(self) -> "StepOutput":
        self._output = self._output or StepOutput(self.t_old, self._state_before, self._run, self._is_complex)
        return self._output


class StepOutput(DenseOutput):  # type: ignore[misc]
    """It is as accurate as the step's ends."""

    def __init__(self, t_old: float, state_before: Floats, integrator: Integrator, is_complex: bool) -> None:
        super().__init__(t_old, integrator.t)
        self._setup, self._run, self._is_complex = integrator._setup, integrator._run, is_complex
        self._ends = {t_old: state_before, self.t: integrator.state}
        self._run.keep_step()

    def _call_impl(self, t: Floats) -> Any:
        states = np.array([self._state(time) for time in t.ravel().astype(float).tolist()])
        states = states.reshape(*t.shape, len(self._ends[self.t])).T
        return as_complex(states) if self._is_complex else states

    def _state(self, time: float) -> Floats:
        if time in self._ends:
            return self._ends[time]
        if self.t_min < time < self.t_max:
            return states_in_steps(self._setup, self._run, [time])[0].floats()
        # Where SciPy's methods extrapolate.
        nearest = self.t_min if time < self.t_min else self.t_max
        run = Integrator(self._setup.request.system, self._ends[nearest], nearest)
        run.advance_to(time)
        return run.state
