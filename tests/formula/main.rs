//! Formulas and problem files, through the public API.

mod arrays;
mod events;
mod files;
mod limits;
mod meaning;
mod piecewise;
mod properties;
mod runs;
mod traced;

use hbvm::{Formula, IntoSystem, RealField, System};

fn system<T: RealField>(formula: &Formula) -> System<'static, T> {
    formula.into_system().unwrap()
}
