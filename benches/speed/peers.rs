//! The Rust peers, with right-hand sides written for them.

use differential_equations::prelude::{ExplicitRungeKutta, IVP, ImplicitRungeKutta, ODE};
use ode_solvers::{Dop853, OutputType, Vector4};

use crate::{Case, Entry, entry};

/// About the least that the explicit methods can meet.
const TOLERANCE: f64 = 1e-15;

pub fn kepler(&[x, y, px, py]: &[f64; 4]) -> [f64; 4] {
    let square = x * x + y * y;
    let pull = -1.0 / (square * square.sqrt());
    [px, py, pull * x, pull * y]
}

pub fn henon_heiles(&[x, y, px, py]: &[f64; 4]) -> [f64; 4] {
    [px, py, -x - 2.0 * x * y, y * y - x * x - y]
}

fn stiff_chain(state: &[f64; 28]) -> [f64; 28] {
    let position = |i: usize| if (1..=14).contains(&i) { state[i - 1] } else { 0.0 };
    let tensions: [f64; 15] = std::array::from_fn(|spring| {
        let stretch = position(spring + 1) - position(spring);
        match spring {
            7 => 5e7 * stretch,
            _ if spring % 2 == 1 => 50.0 * stretch,
            _ => 4.0 * stretch.powi(3),
        }
    });
    std::array::from_fn(
        |i| if i < 14 { state[14 + i] } else { tensions[i - 13] - tensions[i - 14] },
    )
}

struct Rate<F>(F);

impl<const N: usize, F: Fn(&[f64; N]) -> [f64; N]> ODE<f64, [f64; N]> for Rate<F> {
    fn diff(&self, _t: f64, y: &[f64; N], rate: &mut [f64; N]) {
        *rate = self.0(y);
    }
}

impl<F: Fn(&[f64; 4]) -> [f64; 4]> ode_solvers::System<f64, Vector4<f64>> for Rate<F> {
    fn system(&self, _t: f64, y: &Vector4<f64>, rate: &mut Vector4<f64>) {
        *rate = self.0(y.as_ref()).into();
    }
}

pub fn explicit<'a>(
    case: &'a Case,
    rate: impl Fn(&[f64; 4]) -> [f64; 4] + Copy + 'a,
) -> [Entry<'a>; 2] {
    let (start, end): ([f64; 4], _) = (case.start[..].try_into().unwrap(), case.end_time);
    let ode_solvers = move || {
        // Its default controller, with no limit on the steps and no test for stiffness.
        let mut solver = Dop853::from_param(
            Rate(rate),
            0.0,
            end,
            end,
            start.into(),
            TOLERANCE,
            TOLERANCE,
            0.9,
            0.0,
            0.333,
            6.0,
            end,
            0.0,
            u32::MAX,
            u32::MAX,
            OutputType::Sparse,
        );
        solver.integrate().unwrap();
        case.energy_error(solver.y_out().last().unwrap().as_slice())
    };
    let differential_equations = move || {
        let method =
            ExplicitRungeKutta::dop853().rtol(TOLERANCE).atol(TOLERANCE).max_steps(usize::MAX);
        let solution = IVP::ode(&Rate(rate), 0.0, end, start).method(method).solve().unwrap();
        case.energy_error(solution.y.last().unwrap())
    };
    [
        entry("ode_solvers Dop853", ode_solvers),
        entry("differential-equations DOP853", differential_equations),
    ]
}

/// Its step is pinned, and its error control is switched off by a huge tolerance.
pub fn gauss_legendre_6(case: &Case, h: f64) -> String {
    let start: [f64; 28] = case.start[..].try_into().unwrap();
    let method = ImplicitRungeKutta::gauss_legendre_6().h0(h).h_max(h).rtol(1e10).atol(1e10);
    let solution =
        IVP::ode(&Rate(stiff_chain), 0.0, case.end_time, start).method(method).solve().unwrap();
    let steps = &solution.steps;
    format!(
        "{}, {} steps, {} rejected",
        case.energy_error(solution.y.last().unwrap()),
        steps.accepted,
        steps.rejected
    )
}
