//! What a formula reveals of the places where its rate changes abruptly.

use std::ops::Range;
use std::sync::Arc;

use super::Stages;
use crate::FormulaError;
use crate::scalar::RealField;

/// The meaning of a function u(t, y) that a system offers beside its rate. Switches come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Guard {
    /// The rate has a kink or a jump where u changes sign, and u depends on the state.
    StateSwitch,
    /// The same, where u depends on the time alone.
    TimeSwitch,
    /// The rate may have a narrow feature where |u| is below about 1, as with exp u or tanh u.
    Bump,
    /// It may have one where |u| has a sharp minimum, as with 1/u.
    Divisor,
    /// A divisor of so high a power that even a zero of it hardly shows from afar.
    Pole,
    /// Another guard is periodic in u.
    Phase,
}

impl Guard {
    pub fn is_switch(self) -> bool {
        matches!(self, Self::StateSwitch | Self::TimeSwitch)
    }
}

/// The row, the column and the value of a derivative.
pub(crate) type Slope<T> = (usize, usize, T);
/// The column of one with respect to the time.
pub(crate) const TIME: usize = usize::MAX;
/// All those of some functions at a time and a state.
pub(crate) type SlopeFn<T> = Box<dyn FnMut(&T, &[T]) -> Vec<Slope<T>> + Send>;
/// Makes that from formulas, for a state that ends with the parameters of these names.
pub(crate) type SlopeSource<T> = Box<dyn Fn(&[String]) -> Result<SlopeFn<T>, FormulaError> + Send>;

type Evaluation<'a, T> = Box<dyn FnMut(&mut Stages<'_, T>) + Send + 'a>;

/// A function g(t, y), such as an event's. Its outputs are its guards, and last g itself.
pub(crate) struct Guarded<'a, T> {
    pub evaluate: Evaluation<'a, T>,
    pub guards: Arc<[Guard]>,
    /// The components that it depends on, in order, if they are known.
    pub reads: Option<Vec<usize>>,
    /// Unless it is a closure.
    pub source: Option<SlopeSource<T>>,
}

impl<'a, T: RealField> Guarded<'a, T> {
    pub fn of_closure(mut function: impl FnMut(T, &[T]) -> T + Send + 'a) -> Self {
        let mut state = Vec::new();
        let evaluate = move |stages: &mut Stages<'_, T>| {
            for (point, time) in stages.times.iter().enumerate() {
                state.clear();
                state.extend(stages.inputs[point..].iter().step_by(stages.stride).cloned());
                stages.outputs[point] = function(time.clone(), &state);
            }
        };
        Self { evaluate: Box::new(evaluate), guards: Arc::new([]), reads: None, source: None }
    }

    /// The output that is g.
    pub fn own_row(&self) -> usize {
        self.guards.len()
    }

    /// Those that are switches.
    pub fn switches(&self) -> Range<usize> {
        0..self.guards.iter().take_while(|guard| guard.is_switch()).count()
    }

    /// All its outputs at a point.
    pub fn values(&mut self, time: &T, inputs: &[T]) -> Vec<T> {
        let mut values = vec![T::zero(); self.guards.len() + 1];
        (self.evaluate)(&mut Stages::point(time, inputs, &mut values));
        values
    }

    pub fn value(&mut self, time: &T, state: &[T]) -> T {
        self.values(time, state).swap_remove(self.own_row())
    }
}
