"""Energy-conserving Runge-Kutta methods, HBVM(k,s), in any precision.

`solve_ivp` is SciPy's call. For all else, state a system with `hamiltonian`, `ode` or `load`, and give it to
`solve`, `Integrator`, `ensemble`, `flow`, `lyapunov`, `verify` or `study`.
"""

from typing import TYPE_CHECKING

from ._analyses import Check, Report, Study, StudyRun, study, verify
from ._dense import DenseOutput
from ._ensemble import Members, ensemble
from ._errors import AccuracyWarning, IntegrationError
from ._events import Event
from ._integrator import Integrator, Occurrence
from ._ivp import solve_ivp
from ._native import VERSION as __version__
from ._results import Statistics
from ._sensitivity import Exponents, Flow, flow, lyapunov
from ._solve import Result, solve
from ._system import System, hamiltonian, load, ode

if TYPE_CHECKING:
    from ._scipy import HBVM as HBVM
else:

    def __getattr__(name: str) -> type:
        # It alone needs SciPy.
        if name != "HBVM":
            raise AttributeError(f"module 'hbvm' has no attribute {name!r}")
        from ._scipy import HBVM

        return HBVM


__all__ = [
    "AccuracyWarning",
    "Check",
    "DenseOutput",
    "Event",
    "Exponents",
    "Flow",
    "IntegrationError",
    "Integrator",
    "Members",
    "Occurrence",
    "Report",
    "Result",
    "Statistics",
    "Study",
    "StudyRun",
    "System",
    "__version__",
    "ensemble",
    "flow",
    "hamiltonian",
    "load",
    "lyapunov",
    "ode",
    "solve",
    "solve_ivp",
    "study",
    "verify",
]
