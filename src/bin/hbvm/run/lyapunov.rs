//! `hbvm run --lyapunov`.

use hbvm::scalar::to_f64;
use hbvm::sensitivity::{Lyapunov, Sensitivity};
use hbvm::{Builder, RealField};

use super::signals;
use crate::arguments::LyapunovOptions;
use crate::setup::{Source, share};
use crate::stop::{Outcome, Stop};
use crate::terminal::progress;

const BAR_LENGTH: u64 = 1000;

/// A second run from the same start, which carries the tangents. The first is then the same with
/// and without it.
pub struct Exponents<T: RealField> {
    run: Lyapunov<'static, T>,
    /// Where the average begins.
    since: T,
}

impl<T: RealField> Exponents<T> {
    pub fn new(
        source: &Source,
        options: &LyapunovOptions,
        builder: Builder<'static, T>,
        (start, end): (&T, &T),
    ) -> Outcome<Self> {
        let problem = &source.problem;
        if let Some(rule) = problem.events().iter().find(|rule| !rule.changes().is_empty()) {
            let reason = "changes the state, and the exponents cannot follow that";
            return Err(Stop::refused(format!("--lyapunov: the event `{}` {reason}", rule.name())));
        }
        let count = source.count("exponents", &options.exponents, 1)?;
        let transient =
            source.number::<T>("transient", &options.transient)?.unwrap_or_else(T::zero);
        let span = end.clone() - start.clone();
        if transient < T::zero() || transient >= span.clone().abs() {
            return Err(Stop::refused(
                "--lyapunov needs a run that is longer than its --transient",
            ));
        }
        let sensitivity = Sensitivity::new(problem.formula()).settings(|_| builder);
        let count = count.unwrap_or(problem.variables().len());
        let run = sensitivity.lyapunov(count, start.clone(), problem.initial::<T>()?)?;
        Ok(Self { run, since: start.clone() + transient.copysign(span) })
    }

    /// Up to the time `end` that the first run has reached.
    pub fn measure(mut self, end: T) -> Outcome<Vec<f64>> {
        let (bar, span) = (progress(Some(BAR_LENGTH)), (self.run.time(), end.clone()));
        if !(0.0..1.0).contains(&share(&self.since, &span)) {
            return Err(Stop::Failed(format!(
                "the run stopped at t = {end}, within its --transient"
            )));
        }
        bar.set_message("Lyapunov exponents");
        for target in [self.since, end] {
            self.run.restart_average();
            while self.run.step_toward(target.clone())? {
                if signals::is_interrupted() {
                    let message =
                        format!("the exponents were interrupted at t = {}", self.run.time());
                    return Err(Stop::Interrupted(message));
                } else if signals::take_tick() {
                    bar.set_position((share(&self.run.time(), &span) * BAR_LENGTH as f64) as u64);
                }
            }
        }
        Ok(self.run.exponents().iter().map(to_f64).collect())
    }
}
