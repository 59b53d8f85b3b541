//! The events of a run: those of the problem file, then those of `stop_at` and `event`.

use super::number::Scalar;
use super::{Error, Task};
use crate::{Event, Events};

impl Task {
    /// The key and the formula of each event that an option adds.
    fn crossings(&self) -> Vec<(&'static str, &str)> {
        let stops = self.list("stop_at").into_iter().map(|text| ("stop_at", text));
        stops.chain(self.text("event").map(|text| ("event", text))).collect()
    }

    /// An option's event is named by its formula.
    pub(super) fn event_names(&self) -> Vec<String> {
        let rules = self.problem.events().iter().map(|rule| rule.name());
        let mut names = Vec::new();
        for name in rules.chain(self.crossings().into_iter().map(|(_, text)| text)) {
            let mut name = name.to_string();
            while names.contains(&name) {
                name.push('_');
            }
            names.push(name);
        }
        names
    }

    #[inline(never)]
    pub(super) fn events<T: Scalar>(&self) -> Result<Events<'static, T>, Error> {
        let direction = self.choice("direction")?.unwrap_or_default();
        let mut events = Events::of(&self.problem)?;
        for (key, text) in self.crossings() {
            let event = Event::when(self.problem.formula(), text)
                .map_err(|error| self.refuse(key, error))?;
            let event = event.direction(direction);
            events.extend([if key == "stop_at" { event.stop() } else { event }]);
        }
        Ok(events)
    }
}
