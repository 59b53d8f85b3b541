//! A study of a task across precisions.

use super::precision::Kind;
use super::scalars::WidthScope;
use super::{Error, Number, Precision, Task};
use crate::Hbvm;
use crate::scalar::float::MAX_BITS;
use crate::study::{self, Outline, Problem, Rung, Setting, Setup, Study};

/// By how many bits the reference is wider than all that it judges.
const REFERENCE_MARGIN: usize = 16;

impl Task {
    /// A study of the problem in these precisions, with a wider one for its reference. It takes
    /// the options on the span and the limits of the steps, and leaves out events.
    ///
    /// # Errors
    /// If even the reference's precision cannot read the problem or an option.
    pub fn study(&self, precisions: &[Precision]) -> Result<Study<'static>, Error> {
        let widest = precisions.iter().map(|precision| precision.bits()).max().unwrap_or_default();
        // Double-double is far quicker than a float, but has only the range of f64.
        let is_in_range = !precisions.iter().any(|it| matches!(it.kind(), Kind::Bits(_)));
        let reference = match widest + REFERENCE_MARGIN {
            bits if bits <= Precision::DOUBLE_DOUBLE.bits() && is_in_range => None,
            // Any bits up to a whole limb come at no cost.
            bits => Precision::float(bits.next_multiple_of(64).min(MAX_BITS)),
        };
        let reference = reference.unwrap_or(Precision::DOUBLE_DOUBLE);
        self.stated_in(reference)?;
        let firsts = (0..precisions.len()).filter(|&i| !precisions[..i].contains(&precisions[i]));
        Ok(Study::of(firsts.map(|i| self.rung(precisions[i])).collect(), self.rung(reference)))
    }

    fn rung(&self, precision: Precision) -> Rung<'static> {
        let task = self.clone();
        Rung::new(precision.to_string(), move || {
            (precision.bits(), task.stated_in(precision).map_err(study::cannot_be_stated))
        })
    }

    fn stated_in(&self, precision: Precision) -> Result<Box<dyn Problem>, Error> {
        let mut task = self.clone();
        task.set("precision", precision)?;
        let ((start, end), limits) = (task.finite_span("a study")?, task.limits(&|_| true)?);
        let problem = in_precision!(precision, T => {
            let (system, state) = (task.system::<T>()?, task.initial_in::<T>()?);
            let mut setup = Setup::new(system, start.value(), end.value(), state);
            setup.limits = limits.map(Number::value);
            Box::new(setup) as Box<dyn Problem>
        });
        Ok(Box::new(InWidth { bits: precision.bits(), problem }))
    }
}

struct InWidth {
    bits: usize,
    problem: Box<dyn Problem>,
}

impl Problem for InWidth {
    fn outline(&self) -> Outline {
        let _scope = WidthScope::enter(self.bits);
        self.problem.outline()
    }

    fn cost(&self, method: Hbvm, steps: u64) -> f64 {
        let _scope = WidthScope::enter(self.bits);
        self.problem.cost(method, steps)
    }

    fn tighten(&mut self, bits: usize) {
        let _scope = WidthScope::enter(self.bits);
        self.problem.tighten(bits);
    }

    fn run(
        &self,
        setting: Setting,
        progress: &mut dyn FnMut(f64),
    ) -> Result<study::Run, crate::Error> {
        let _scope = WidthScope::enter(self.bits);
        self.problem.run(setting, progress)
    }
}
