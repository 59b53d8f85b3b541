//! Room to evaluate a system at a batch of points that are not a step's stages.

use crate::linalg::Rows;
use crate::scalar::{RealField, exact};
use crate::system::Stages;

/// One pass of a formula's machine.
pub(super) const POINTS: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Probe<T: RealField> {
    pub times: Vec<T>,
    pub inputs: Rows<T>,
    pub outputs: Rows<T>,
    scratch: Vec<T>,
}

impl<T: RealField> Probe<T> {
    pub fn new(inputs: usize, outputs: usize) -> Self {
        Self {
            times: vec![T::zero(); POINTS],
            inputs: Rows::zeros(inputs, POINTS),
            outputs: Rows::zeros(outputs, POINTS),
            scratch: vec![T::zero(); 2 * inputs],
        }
    }

    #[inline(always)]
    pub fn stages(&mut self) -> Stages<'_, T> {
        Stages {
            times: &self.times,
            stride: POINTS,
            inputs: self.inputs.all(),
            outputs: self.outputs.all_mut(),
            scratch: &mut self.scratch,
        }
    }
}

/// A number from −1 to 1 that follows no pattern in the component or the point, so that nudges
/// do not cancel in a difference or a product.
pub(super) fn scatter<T: RealField>(component: usize, point: usize) -> T {
    let key = (component * POINTS + point + 1) as u64;
    let mixed = key.wrapping_mul(key).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    exact(f64::from((mixed >> 56) as i8) / 128.0)
}
