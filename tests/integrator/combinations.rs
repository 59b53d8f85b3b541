//! Every two and every three features in one problem, whose answer has a closed form.
//!
//! Bodies go round the unit circle at a constant speed, on a spring or on a rod, and oscillate along
//! its axis. Events turn them back.

use hbvm::ensemble::perturb;
use hbvm::scalar::Float;
use hbvm::sensitivity::Sensitivity;
use hbvm::{DoubleDouble, Events, Problem};

use crate::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Feature {
    Arrays,
    Piecewise,
    Event,
    Constraint,
    Conserved,
    Backward,
    Precision,
    Checkpoint,
    Tangents,
}

use Feature::*;

const FEATURES: [Feature; 9] =
    [Arrays, Piecewise, Event, Constraint, Conserved, Backward, Precision, Checkpoint, Tangents];

#[derive(Debug)]
struct Draw {
    features: Vec<Feature>,
    /// Which of two forms the piecewise force, the event and the precision take.
    forms: [bool; 3],
    parameters: String,
}

impl Draw {
    fn new(features: Vec<Feature>, seed: u64, index: usize) -> Self {
        let random: Vec<f64> = perturb(&[0.0; 8], 1.0, seed, index);
        let ranges = [
            ("w", 1.0, 0.5),
            ("phi", 0.0, 0.3),
            ("A", 1.0, 0.5),
            ("a", 1.2, 0.4),
            ("span", 7.0, 2.0),
        ];
        let line = |((name, middle, reach), x): (&(&str, f64, f64), &f64)| {
            format!("{name} = '{:.3} + shift'\n", middle + reach * x)
        };
        let parameters = ranges.iter().zip(&random).map(line).collect();
        Self { features, forms: [5, 6, 7].map(|i| random[i] > 0.0), parameters }
    }

    fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    fn bodies(&self) -> usize {
        if self.has(Arrays) { 3 } else { 1 }
    }

    /// `#` stands for a body's index, and `$` for its number. The `shift` moves every parameter.
    fn problem(&self, shift: &str) -> Problem {
        let axial = match (self.has(Piecewise), self.forms[0]) {
            (false, _) => "z#^2/2",
            (true, true) => "z#^2/2 + 3*min(z#, 0)^2/2",
            (true, false) => "abs(z#)",
        };
        let spring = if self.has(Constraint) { "0" } else { "w^2*(x#^2 + y#^2)/2" };
        let (size, range) = if self.has(Arrays) { ("[3]", ", i in 0..3") } else { ("", "") };
        let total =
            |term: &str| if self.has(Arrays) { format!("sum({term}{range})") } else { term.into() };
        let mut text = format!(
            "coordinates = ['x{size}', 'y{size}', 'z{size}']\nmomenta = ['u{size}', 'v{size}', 'r{size}']\n"
        );
        text += &format!(
            "hamiltonian = '{}'\n",
            total(&format!("(u#^2 + v#^2 + r#^2)/2 + {spring} + {axial}"))
        );
        if self.has(Constraint) {
            text += &format!("constraints = ['x#^2 + y#^2 - 1{range}']\n");
        }
        text += &format!(
            "[invariants]\nL = '{}'\n[parameters]\nshift = {shift}\n{}",
            total("x#*v# - y#*u#"),
            self.parameters
        );
        text += "[initial]\n'x#' = 'cos(phi + $/7)'\n'y#' = 'sin(phi + $/7)'\n'z#' = 'A + $/5'\n'u#' = '-w*y#'\n'v#' = 'w*x#'\n'r#' = 0\n";
        let turn = "set = { 'u#' = '-u#', 'v#' = '-v#' }\n";
        if self.has(Event) && self.forms[1] {
            text += &format!("[[events]]\nwhen = 'mod(t, a)'\n{turn}");
        } else if self.has(Event) {
            for body in 0..self.bodies() {
                let index = if self.has(Arrays) { format!("[{body}]") } else { String::new() };
                text += &format!("[[events]]\nwhen = 'x# - cos(a)'\n{turn}").replace('#', &index);
            }
        }
        let (index, number) = if self.has(Arrays) { ("[i]", "i") } else { ("", "0") };
        text.replace('#', index).replace('$', number).parse().unwrap()
    }

    /// The coordinates at the time `t`.
    fn answer<T: RealField>(&self, problem: &Problem, t: &str) -> Vec<T> {
        let zigzag = |x: &str, top: &str| format!("({top} - abs(mod({x}, 2*{top}) - {top}))");
        let angle = match (self.has(Event), self.forms[1]) {
            (false, _) => "phi + $/7 + w*t".into(),
            (true, true) => format!("phi + $/7 + w*sign(t)*{}", zigzag("t", "a")),
            (true, false) => format!("{} - a", zigzag("phi + $/7 + w*t + a", "(2*a)")),
        };
        let height = match (self.has(Piecewise), self.forms[0]) {
            (false, _) => "H*cos(t)".into(),
            (true, true) => {
                "H*if(S < pi, sin(S), -sin(2*S)/2)".replace('S', "mod(t + pi/2, 3*pi/2)")
            }
            (true, false) => "(2*Q - S)*if(S < 2*Q, S, 4*Q - S)/2"
                .replace('S', "mod(t + Q, 4*Q)")
                .replace('Q', "sqrt(2*H)"),
        };
        let value = |formula: &str, body: usize| {
            let formula = formula.replace('H', "(A + $/5)").replace('$', &body.to_string());
            let state = problem.initial::<T>().unwrap();
            problem.formula().function::<T>(formula).unwrap()(self.constant(problem, t), &state)
        };
        let formulas = [format!("cos({angle})"), format!("sin({angle})"), height];
        formulas
            .iter()
            .flat_map(|formula| (0..self.bodies()).map(|body| value(formula, body)))
            .collect()
    }

    fn constant<T: RealField>(&self, problem: &Problem, formula: &str) -> T {
        problem.formula().function::<T>(formula).unwrap()(
            T::zero(),
            &problem.initial::<T>().unwrap(),
        )
    }

    /// The error at the end, in units of ε.
    fn error<T: RealField>(&self) -> f64 {
        let (problem, end) = (self.problem("0"), if self.has(Backward) { "-span" } else { "span" });
        if self.has(Tangents) {
            return self.error_of_derivative::<T>(&problem, end);
        }
        let builder = Integrator::<T>::builder(problem.formula());
        let builder = if self.has(Conserved) { builder.conserve_all() } else { builder };
        let mut run = builder.start(T::zero(), problem.initial::<T>().unwrap()).unwrap();
        let (target, mut events) =
            (self.constant::<T>(&problem, end), Events::of(&problem).unwrap());
        #[cfg(feature = "serde")]
        if self.has(Checkpoint) {
            // Three steps in, the run may be next to a switch or on an event's surface.
            for _ in 0..3 {
                let _ = run.step_with_events(target.clone(), &mut events, &mut Vec::new()).unwrap();
            }
            let stored = run.checkpoint().to_string().parse().unwrap();
            let mut resumed = Integrator::resume(problem.formula(), &stored).unwrap();
            resumed
                .advance_with_events(target.clone(), &mut Events::of(&problem).unwrap())
                .unwrap();
            run.advance_with_events(target.clone(), &mut events).unwrap();
            assert_eq!(resumed.state(), run.state(), "{self:?}");
        }
        let outcome = run.advance_with_events(target, &mut events);
        assert!(
            outcome.is_ok() && run.warnings().is_empty(),
            "{self:?}: {outcome:?}, {:?}",
            run.warnings()
        );
        distance(run.state(), &self.answer::<T>(&problem, end)) / to_f64(&epsilon::<T>())
    }

    /// The same for the derivative with respect to the shift, relative to its size.
    fn error_of_derivative<T: RealField>(&self, problem: &Problem, end: &str) -> f64 {
        type Wide = Float<200>;
        let target = self.constant::<T>(problem, end);
        let time = format!("({})", hbvm::scalar::format(&self.constant::<Wide>(problem, end)));
        let difference = |of: &dyn Fn(&Problem) -> Vec<Wide>| -> Vec<T> {
            let [above, below] = ["1e-20", "-1e-20"].map(|shift| of(&self.problem(shift)));
            let slopes = above.iter().zip(below).map(|(a, b)| (*a - b) / number("2e-20"));
            slopes.map(|slope| number(&hbvm::scalar::format(&slope))).collect()
        };
        let of_start = difference(&|problem| problem.initial().unwrap());
        let expected = difference(&|problem| self.answer(problem, &time));

        let sensitivity = Sensitivity::<T>::with_parameters(problem.formula(), ["shift"]).unwrap();
        let run = sensitivity.start(T::zero(), problem.initial::<T>().unwrap()).unwrap();
        let mut run = run.with_events(Events::of(problem).unwrap()).unwrap();
        run.advance_to(target).unwrap_or_else(|error| panic!("{self:?}: {error}"));
        let flow = run.flow();
        let found =
            flow.jacobian * hbvm::nalgebra::DVector::from_vec(of_start) + flow.parameter_jacobian;
        let size = distance(found.as_slice(), &vec![T::zero(); found.len()]);
        distance(found.as_slice(), &expected) / size / to_f64(&epsilon::<T>())
    }
}

#[test]
fn features_work_together() {
    let masks = (0..1usize << FEATURES.len()).filter(|mask| matches!(mask.count_ones(), 2 | 3));
    for (seed, mask) in masks.flat_map(|mask| (1..=3).map(move |seed| (seed, mask))) {
        let features =
            (0..FEATURES.len()).filter(|bit| mask >> bit & 1 == 1).map(|bit| FEATURES[bit]);
        let draw = Draw::new(features.collect(), seed, mask);
        let error = match (draw.has(Precision), draw.forms[2]) {
            (false, _) => draw.error::<f64>(),
            (true, true) => draw.error::<f32>(),
            (true, false) => draw.error::<DoubleDouble>(),
        };
        // The closed form itself rounds an angle of up to 14 a few times.
        assert!(error <= 128.0, "{draw:?} is off by {error} ε");
    }
}
