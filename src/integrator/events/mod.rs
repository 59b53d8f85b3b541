//! Zeros of functions of the time and the state.

mod along;
mod cascade;
mod derivatives;
mod driver;
mod edge;
mod interruption;
mod landing;
mod pace;
mod pieces;
mod sampling;
mod screen;
mod search;
mod surface;

use std::fmt;

#[cfg(feature = "runtime")]
pub(crate) use cascade::Consequence;
use pace::Pace;
pub use sampling::Sighting;

pub use crate::expr::Direction;
use crate::expr::IntoExpr;
use crate::scalar::RealField;
use crate::system::{Guarded, SlopeFn, SlopeSource};
use crate::{Formula, FormulaError, Problem};

type Change<'a, T> = Box<dyn FnMut(T, &mut [T]) + Send + 'a>;

/// A function g(t, y) whose zeros are recorded, stop the run, or change the state.
///
/// ```
/// use hbvm::{Event, Events, Integrator, System, integrator::Direction};
///
/// let ball = System::<f64>::separable(1, |_t, q| 2.0 * q[0], |_t, _q, force| force[0] = -2.0);
/// let floor = Event::<f64>::new(|_t, y| y[0]).direction(Direction::Falling);
/// let mut events = Events::new([floor.change_state(|_t, y| y[1] *= -0.5)]);
/// let mut run = Integrator::builder(ball).start(0.0, [1.0, 0.0])?;
/// let impacts = run.advance_with_events(2.6, &mut events)?;
/// assert_eq!(impacts.len(), 3);
/// assert!((impacts[2].time - 2.5).abs() < 1e-14);
/// # Ok::<(), hbvm::Error>(())
/// ```
#[must_use]
pub struct Event<'a, T> {
    function: Guarded<'a, T>,
    name: Option<String>,
    direction: Direction,
    stops: bool,
    change: Option<Change<'a, T>>,
    /// If the change is made of formulas.
    change_source: Option<SlopeSource<T>>,
    /// In a run with tangents: those of the function and of the change, unless they are closures.
    slopes: [Option<SlopeFn<T>>; 2],
}

impl<'a, T: RealField> Event<'a, T> {
    /// Records each crossing of zero, and leaves the trajectory as it is.
    pub fn new(function: impl FnMut(T, &[T]) -> T + Send + 'a) -> Self {
        Self::of(Guarded::of_closure(function))
    }

    /// The same for a formula of `t` and the names of `system`. Unlike a closure, it shows its narrow
    /// features and its switches. It also occurs where one of those makes it reach zero or leave it.
    ///
    /// ```
    /// use hbvm::{Event, Events, Formula, Integrator};
    ///
    /// let decay = Formula::ode(["x"], ["-x/10"])?;
    /// let dose = Event::<f64>::when(&decay, "mod(t, 24)")?.change_state(|_t, y| y[0] += 10.0);
    /// let mut run = Integrator::builder(&decay).start(0.0, [10.0])?;
    /// assert_eq!(run.advance_with_events(80.0, &mut Events::new([dose]))?.len(), 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Formula::function`].
    pub fn when(system: &Formula, formula: impl IntoExpr) -> Result<Self, FormulaError> {
        system.guarded(&formula.into_expr()?).map(Self::of)
    }

    fn of(function: Guarded<'a, T>) -> Self {
        let (name, change, change_source, slopes) = Default::default();
        Self {
            function,
            name,
            direction: Direction::Any,
            stops: false,
            change,
            change_source,
            slopes,
        }
    }

    /// Counts only the crossings in this direction, which is one in forward time whichever way the
    /// run goes.
    pub fn direction(mut self, direction: Direction) -> Self {
        self.direction = direction;
        self
    }

    /// Stops the run at the crossing. It can be continued from there, in either direction and
    /// with any change of state, and does not meet this crossing again.
    pub fn stop(mut self) -> Self {
        self.stops = true;
        self
    }

    /// Changes the state at the crossing, as [`set_state`](super::Integrator::set_state) does.
    /// Fixed steps are counted afresh from there.
    pub fn change_state(mut self, change: impl FnMut(T, &mut [T]) + Send + 'a) -> Self {
        self.change = Some(Box::new(change));
        self.change_source = None;
        self
    }

    /// The same with new values for some variables, as for [`Formula::change`]. Unlike a closure, they
    /// have exact [derivatives](crate::sensitivity::FlowRun::with_events).
    ///
    /// # Errors
    /// As for [`Formula::change`].
    pub fn set(
        self,
        system: &Formula,
        values: &[(impl AsRef<str>, impl IntoExpr + Clone)],
    ) -> Result<Self, FormulaError> {
        let (change, source) = system.differentiable_change(values)?;
        Ok(Self { change_source: Some(source), ..self.change_state(change) })
    }

    #[cfg(feature = "runtime")]
    pub(crate) fn named(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    fn interrupts(&self) -> bool {
        self.stops || self.change.is_some()
    }
}

/// How messages name the event at this place in its list.
pub(super) fn event_label(name: Option<&String>, index: usize) -> String {
    name.map_or_else(|| format!("event {index}"), |name| format!("the event `{name}`"))
}

impl<T> fmt::Debug for Event<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Event")
            .field("direction", &self.direction)
            .field("stops", &self.stops)
            .finish_non_exhaustive()
    }
}

/// The events of one run. New ones can take over at any step, as after a checkpoint.
#[derive(Debug)]
pub struct Events<'a, T> {
    list: Vec<Event<'a, T>>,
    pace: Pace<T>,
}

impl<'a, T> Events<'a, T> {
    /// An [`Occurrence`] names its event by the place in this list.
    pub fn new(events: impl IntoIterator<Item = Event<'a, T>>) -> Self {
        Self { list: events.into_iter().collect(), pace: Pace::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }
}

impl<T: RealField> Events<'_, T> {
    /// The `[[events]]` of a problem file, in its order and with its present parameters.
    ///
    /// # Errors
    /// If a constant in them is not finite in `T`.
    pub fn of(problem: &Problem) -> Result<Self, FormulaError> {
        let formula = problem.formula();
        let events = problem.events().iter().map(|rule| {
            let mut event = Event::when(formula, rule.when())?.direction(rule.direction());
            (event.name, event.stops) = (Some(rule.name().into()), rule.stops());
            Ok(match rule.changes() {
                [] => event,
                changes => event.set(formula, changes)?,
            })
        });
        events.collect::<Result<Vec<_>, _>>().map(Self::new)
    }
}

impl<'a, T> Extend<Event<'a, T>> for Events<'a, T> {
    fn extend<I: IntoIterator<Item = Event<'a, T>>>(&mut self, events: I) {
        self.list.extend(events);
    }
}

/// A crossing of zero, located to round-off.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Occurrence<T> {
    /// The event's place in its [`Events`].
    pub event: usize,
    /// The time.
    pub time: T,
    /// The state, before any change.
    pub state: Vec<T>,
    /// Rising or falling.
    pub direction: Direction,
    /// Whether it stopped the run.
    pub stops: bool,
}
