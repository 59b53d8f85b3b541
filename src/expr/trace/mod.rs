//! Formulas from generic Rust functions.

mod number;
mod tape;

pub use number::Traced;
use number::input;

use super::formula::check_count;
use super::scope::check_state_size;
use super::{Expr, Formula, FormulaBuilder, FormulaError};

impl FormulaBuilder {
    /// Finishes with a traced Hamiltonian, in which [`Traced::name`] gives the parameters.
    ///
    /// ```
    /// use hbvm::expr::Traced;
    ///
    /// let spring = hbvm::Formula::builder()
    ///     .parameter("k", 0.4)
    ///     .trace_hamiltonian(1, |_, q, p| p[0] * p[0] + Traced::name("k") * q[0] * q[0])?;
    /// assert_eq!(spring.variables(), ["q[0]", "p[0]"]);
    /// # Ok::<(), hbvm::FormulaError>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Formula::trace_hamiltonian`], or if a name is unknown or used twice.
    pub fn trace_hamiltonian(
        self,
        degrees_of_freedom: usize,
        mut hamiltonian: impl FnMut(Traced, &[Traced], &[Traced]) -> Traced,
    ) -> Result<Formula, FormulaError> {
        let mut energy = record(&["q", "p"], degrees_of_freedom, &mut |t, y| {
            let (q, p) = y.split_at(degrees_of_freedom);
            vec![hamiltonian(t, q, p)]
        })?;
        let [q, p] = ["q", "p"].map(|name| [format!("{name}[{degrees_of_freedom}]")]);
        self.hamiltonian(q, p, energy.remove(0))
    }

    /// Finishes with a traced ODE, in which [`Traced::name`] gives the parameters.
    ///
    /// # Errors
    /// As for [`Formula::trace_hamiltonian`], or if a name is unknown or used twice.
    pub fn trace_ode(
        self,
        dimension: usize,
        mut rate: impl FnMut(Traced, &[Traced], &mut [Traced]),
    ) -> Result<Formula, FormulaError> {
        let rates = record(&["y"], dimension, &mut |t, y| {
            let mut rates = vec![num_traits::zero(); dimension];
            rate(t, y, &mut rates);
            rates
        })?;
        self.ode([format!("y[{dimension}]")], [Expr::list(rates)])
    }
}

/// The results of a function of the time and of these arrays, which all have one size.
fn record(
    arrays: &[&str],
    size: usize,
    function: &mut dyn FnMut(Traced, &[Traced]) -> Vec<Traced>,
) -> Result<Vec<Expr>, FormulaError> {
    check_count(size, "variable", size, "equations")?;
    check_state_size(size.saturating_mul(arrays.len()))?;
    let mut state = None;
    tape::trace(&mut || {
        let elements = |&name| (0..size as i32).map(move |i| input(Expr::element(name, [i])));
        let state: &Vec<_> =
            state.get_or_insert_with(|| arrays.iter().flat_map(elements).collect());
        function(Traced::name("t"), state).iter().map(|result| result.0).collect()
    })
}

impl Formula {
    /// The system of a generic function H(t, q, p), which is called with [`Traced`] numbers. Its
    /// variables are the arrays `q` and `p`.
    ///
    /// ```
    /// use hbvm::{Formula, Integrator, RealField, scalar::ratio};
    ///
    /// fn pendulum<T: RealField + Copy>(_t: T, q: &[T], p: &[T]) -> T {
    ///     ratio::<T>(1, 2) * p[0] * p[0] - q[0].cos()
    /// }
    ///
    /// let formula = Formula::trace_hamiltonian(1, pendulum)?;
    /// let mut swing = Integrator::<f64>::builder(&formula).start(0.0, [1.0, 0.0])?;
    /// swing.advance_to(10.0)?;
    /// assert!(swing.energy_error() < 1e-14);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// The function may use any arithmetic, method and constant of `RealField`, loops, and
    /// nalgebra's vectors. An `f64` that it converts means its shortest decimal text. It may branch
    /// on the state: it is then called once for each way through, so none may panic. `min`, `max`,
    /// `abs`, `clamp` and `copysign` do not count as branches.
    ///
    /// # Errors
    /// If there are more than 256 ways through the function, if it converts the state to `f64`, or
    /// if it asks for its type's epsilon, as [`parse`](crate::scalar::parse) does.
    pub fn trace_hamiltonian(
        degrees_of_freedom: usize,
        hamiltonian: impl FnMut(Traced, &[Traced], &[Traced]) -> Traced,
    ) -> Result<Self, FormulaError> {
        Self::builder().trace_hamiltonian(degrees_of_freedom, hamiltonian)
    }

    /// The system of a generic function that writes f(t, y) to its last argument, which starts at
    /// zero. Its variables are the array `y`.
    ///
    /// # Errors
    /// As for [`trace_hamiltonian`](Self::trace_hamiltonian), which says what the function may do.
    pub fn trace_ode(
        dimension: usize,
        rate: impl FnMut(Traced, &[Traced], &mut [Traced]),
    ) -> Result<Self, FormulaError> {
        Self::builder().trace_ode(dimension, rate)
    }
}
