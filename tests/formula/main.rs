//! Formulas and problem files, through the public API.

mod files;
mod limits;
mod meaning;
mod properties;
mod runs;

use hbvm::{Formula, IntoSystem, RealField, System};

fn system<T: RealField>(formula: &Formula) -> System<'static, T> {
    formula.into_system().unwrap()
}
