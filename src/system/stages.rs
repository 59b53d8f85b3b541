//! All stages of a step, laid out for SIMD.

use std::array::from_fn;

use crate::scalar::RealField;

/// Stages that one vector operation covers.
const BLOCK: usize = 4;

/// The points at which one sweep evaluates a system, and room for the results.
///
/// A *row* holds one component at every stage, contiguously, so a loop along it compiles to SIMD.
/// The stages are in no particular order. Every output must be overwritten.
///
/// Methods that receive a `Stages` are compiled for the CPU's best features if they are marked
/// `#[inline(always)]`.
#[derive(Debug)]
pub struct Stages<'a, T> {
    /// One for each stage.
    pub(crate) times: &'a [T],
    /// The distance between the starts of two rows.
    pub(crate) stride: usize,
    pub(crate) inputs: &'a [T],
    pub(crate) outputs: &'a mut [T],
    /// Room for the input and the output at one stage.
    pub(crate) scratch: &'a mut [T],
}

impl<'a, T: RealField> Stages<'a, T> {
    /// The number of stages, which is the length of every row.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.times.len()
    }

    /// The time of each stage.
    #[inline(always)]
    pub fn times(&self) -> &'a [T] {
        self.times
    }

    /// A component of the state at each stage.
    ///
    /// # Panics
    /// If the system has no such component.
    #[inline(always)]
    pub fn input(&self, component: usize) -> &'a [T] {
        &self.inputs[component * self.stride..][..self.count()]
    }

    /// A component of the result at each stage.
    ///
    /// # Panics
    /// If the system has no such component.
    #[inline(always)]
    pub fn output(&mut self, component: usize) -> &mut [T] {
        &mut self.outputs[component * self.stride..][..self.times.len()]
    }

    /// Evaluates `function` on `I` input rows and adds its results to `O` output rows, with SIMD
    /// if it is inlined. This suits a system that is a sum of small terms, such as pair forces;
    /// call [`clear`](Self::clear) before the first term.
    ///
    /// # Panics
    /// If the system lacks one of the components.
    #[inline(always)]
    pub fn add_term<const I: usize, const O: usize>(
        &mut self,
        inputs: [usize; I],
        outputs: [usize; O],
        function: impl Fn(T, [T; I]) -> [T; O],
    ) {
        self.map_rows::<I, O, true>(inputs, outputs, function);
    }

    /// Sets every output to zero.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.outputs.fill(T::zero());
    }

    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Stages<'_, T> {
        Stages { outputs: self.outputs, scratch: self.scratch, ..*self }
    }

    /// Calls a function of one point at each stage. Small sizes get loops of a constant length,
    /// which the compiler turns into SIMD across the stages.
    #[inline(always)]
    pub(crate) fn for_each(mut self, size: usize, function: impl Fn(T, &[T], &mut [T])) {
        match size {
            1 => self.for_each_sized::<1>(function),
            2 => self.for_each_sized::<2>(function),
            3 => self.for_each_sized::<3>(function),
            4 => self.for_each_sized::<4>(function),
            6 => self.for_each_sized::<6>(function),
            _ => {
                let (input, output) = self.scratch[..2 * size].split_at_mut(size);
                for (stage, t) in self.times.iter().enumerate() {
                    for (row, value) in input.iter_mut().enumerate() {
                        *value = self.inputs[row * self.stride + stage].clone();
                    }
                    output.fill(T::zero());
                    function(t.clone(), input, output);
                    for (row, value) in output.iter().enumerate() {
                        self.outputs[row * self.stride + stage] = value.clone();
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn for_each_sized<const N: usize>(&mut self, function: impl Fn(T, &[T], &mut [T])) {
        let rows = from_fn(|row| row);
        self.map_rows::<N, N, false>(
            rows,
            rows,
            #[inline(always)]
            |t, input| {
                let mut output = from_fn(|_| T::zero());
                function(t, &input, &mut output);
                output
            },
        );
    }

    #[inline(always)]
    fn map_rows<const I: usize, const O: usize, const ADD: bool>(
        &mut self,
        inputs: [usize; I],
        outputs: [usize; O],
        function: impl Fn(T, [T; I]) -> [T; O],
    ) {
        let whole = self.count() / BLOCK * BLOCK;
        for first in (0..whole).step_by(BLOCK) {
            self.map_block::<I, O, ADD, BLOCK>(first, &inputs, &outputs, &function);
        }
        for stage in whole..self.count() {
            self.map_block::<I, O, ADD, 1>(stage, &inputs, &outputs, &function);
        }
    }

    /// Copies to and from local arrays, so that the compiler knows that the rows do not overlap.
    #[inline(always)]
    fn map_block<const I: usize, const O: usize, const ADD: bool, const LANES: usize>(
        &mut self,
        first: usize,
        inputs: &[usize; I],
        outputs: &[usize; O],
        function: &impl Fn(T, [T; I]) -> [T; O],
    ) {
        let times = &self.times[first..first + LANES];
        let mut arguments: [[T; LANES]; I] = from_fn(|_| from_fn(|_| T::zero()));
        for (lanes, row) in arguments.iter_mut().zip(inputs) {
            lanes.clone_from_slice(&self.inputs[row * self.stride + first..][..LANES]);
        }
        let mut results: [[T; LANES]; O] = from_fn(|_| from_fn(|_| T::zero()));
        for lane in 0..LANES {
            let values = function(times[lane].clone(), from_fn(|i| arguments[i][lane].clone()));
            for (lanes, value) in results.iter_mut().zip(&values) {
                lanes[lane] = value.clone();
            }
        }
        for (lanes, row) in results.iter().zip(outputs) {
            let target = &mut self.outputs[row * self.stride + first..][..LANES];
            for (target, value) in target.iter_mut().zip(lanes) {
                *target = if ADD { target.clone() + value.clone() } else { value.clone() };
            }
        }
    }
}
