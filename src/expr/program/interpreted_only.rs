//! What stands in for machine code on a CPU that has no translator.

use super::{Program, Window};

#[derive(Default)]
pub(super) struct Translations;

#[derive(Default)]
pub(super) struct Native;

impl Native {
    pub fn delay(&mut self, _: usize) {}

    pub fn run(&mut self, _: Window<'_, f64>) -> bool {
        false
    }

    pub fn prepare(&mut self, program: &Program, _: &[f64], _: usize) {
        let _ = &program.translations;
    }
}
