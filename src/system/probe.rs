//! Room to evaluate a system at a batch of points that are not a step's stages.

use super::Stages;
use crate::linalg::Rows;
use crate::scalar::RealField;

/// One pass of a formula's machine.
pub(crate) const POINTS: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Probe<T: RealField> {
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

    /// Gets ready for so many outputs.
    #[inline(always)]
    pub fn make_room(&mut self, outputs: usize) {
        if self.outputs.len() != outputs {
            self.outputs.reset(outputs, POINTS);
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

/// For each point a number from −1 to 1, in no pattern of the component or the point, so that
/// nudges do not cancel in a difference or a product.
#[inline(always)]
pub(crate) fn scatter(component: usize) -> [f64; POINTS] {
    const GOLDEN: u128 = 0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835;
    let mixed = (component as u128 + 1).wrapping_mul(GOLDEN);
    let bytes = (mixed ^ mixed >> 64).wrapping_mul(GOLDEN).to_le_bytes();
    std::array::from_fn(|point| f64::from(bytes[point] as i8) / 128.0)
}
