//! The five problems that need no file.

use std::fmt;
use std::sync::Arc;

use super::FpuChain;
use super::charged_particle::ChargedParticle;
use super::gravity::{Bodies, Kepler};
use super::henon_heiles::HenonHeiles;
use crate::{FormulaError, IntoSystem, Problem, RealField, System};

/// A built-in problem: a problem file, and a faster hand-written system for it.
///
/// ```
/// use hbvm::{Integrator, problems::Builtin};
///
/// let problem = Builtin::Kepler.problem();
/// let system = Builtin::Kepler.system::<f64>(&problem)?;
/// let mut orbit = Integrator::builder(system).start(0.0, problem.initial::<f64>()?)?;
/// orbit.advance_to(std::f64::consts::TAU)?;
/// assert!((orbit.state()[0] - 0.4).abs() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Builtin {
    /// A planet on an ellipse.
    Kepler,
    /// A star in a cubic galactic potential.
    HenonHeiles,
    /// A charge in a Biot–Savart field, which is not separable.
    ChargedParticle,
    /// The Sun and the planets from Jupiter to Pluto.
    OuterSolarSystem,
    /// A Fermi–Pasta–Ulam chain with one very stiff spring.
    Fpu,
}

macro_rules! name_and_file {
    ($name:literal) => {
        ($name, include_str!(concat!("../../problems/", $name, ".toml")))
    };
}

impl Builtin {
    /// Every built-in problem.
    pub const ALL: &[Self] = &[
        Self::Kepler,
        Self::HenonHeiles,
        Self::ChargedParticle,
        Self::OuterSolarSystem,
        Self::Fpu,
    ];

    fn name_and_file(self) -> (&'static str, &'static str) {
        match self {
            Self::Kepler => name_and_file!("kepler"),
            Self::HenonHeiles => name_and_file!("henon-heiles"),
            Self::ChargedParticle => name_and_file!("charged-particle"),
            Self::OuterSolarSystem => name_and_file!("outer-solar-system"),
            Self::Fpu => name_and_file!("fpu"),
        }
    }

    /// The problem of this [`name`](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|builtin| builtin.name() == name)
    }

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        self.name_and_file().0
    }

    /// One line about it.
    pub fn description(self) -> &'static str {
        self.name_and_file().1.lines().next().unwrap_or_default().trim_start_matches("# ")
    }

    /// Its variables, parameters, initial values and end time, and its Hamiltonian as a formula.
    pub fn problem(self) -> Problem {
        self.name_and_file().1.parse().expect("the built-in files are valid")
    }

    /// The hand-written system, with the parameters that `problem` has.
    ///
    /// # Errors
    /// If `problem` lacks one of them, or one is not finite in `T`.
    #[inline(never)]
    pub fn system<T: RealField>(
        self,
        problem: &Problem,
    ) -> Result<System<'static, T>, FormulaError> {
        let values = |names: &[&str]| -> Result<Vec<T>, _> {
            names.iter().map(|name| problem.parameter(name)).collect()
        };
        let system = match self {
            Self::Kepler => System::from_separable(&Kepler),
            Self::HenonHeiles => System::from_separable(&HenonHeiles),
            Self::ChargedParticle => {
                let alpha = problem.parameter("alpha")?;
                System::from_hamiltonian(Arc::new(ChargedParticle { alpha }))
            }
            Self::OuterSolarSystem => {
                let masses = values(&["m0", "m1", "m2", "m3", "m4", "m5"])?;
                System::from_separable(Arc::new(Bodies::new(problem.parameter("G")?, masses)))
            }
            Self::Fpu => {
                let frequencies =
                    values(&["slow", "slow", "slow", "fast", "slow", "slow", "slow"])?;
                System::from_separable(Arc::new(FpuChain::new(frequencies)))
            }
        };
        // Refinement checks what it gains, so another problem's formula would only cost time.
        let (shape, size) = (system.shape(), system.size());
        Ok(system.with_twin(|| {
            let twin: System<f64> = problem.formula().into_system().ok()?;
            (twin.shape() == shape && twin.size() == size).then_some(twin.field)
        }))
    }
}

impl fmt::Display for Builtin {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}
