//! What a formula reveals of the places where its rate changes abruptly.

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
