//! All stages of a step, laid out for SIMD.

use std::array::from_fn;

use crate::scalar::{RealField, simd, zeros};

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
    /// One point, for a function that needs no scratch.
    #[inline(always)]
    pub(crate) fn point(time: &'a T, inputs: &'a [T], outputs: &'a mut [T]) -> Self {
        Self { times: std::slice::from_ref(time), stride: 1, inputs, outputs, scratch: &mut [] }
    }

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

    /// Replaces `O` output rows by `function(t, inputs, outputs)` at every stage, with SIMD if
    /// the function is inlined.
    ///
    /// This suits a system that is a sum of small terms, such as pair forces: call
    /// [`clear`](Self::clear), then add each term to the outputs that it is given.
    ///
    /// # Panics
    /// If the system lacks one of the components.
    #[inline(always)]
    pub fn update<const I: usize, const O: usize>(
        &mut self,
        inputs: [usize; I],
        outputs: [usize; O],
        function: impl Fn(T, [T; I], [T; O]) -> [T; O],
    ) {
        let (count, stride) = (self.count(), self.stride);
        let mut sources = [self.times; I];
        for (source, &component) in sources.iter_mut().zip(&inputs) {
            *source = self.input(component);
        }
        let mut starts = [0; O];
        for (start, &component) in starts.iter_mut().zip(&outputs) {
            *start = component * stride;
            assert!(self.outputs[*start..].len() >= count, "the system has no such component");
        }
        let mut rows = Selection { times: self.times, sources, outputs: self.outputs, starts };
        let mut done = 0;
        if const { simd::is_short::<T>() } {
            for block in 0..count / BLOCK {
                // SAFETY: the block ends within `count`, and the rows were checked above.
                unsafe { rows.update::<BLOCK>(block * BLOCK, &function) };
            }
            done = count / BLOCK * BLOCK;
        }
        for stage in done..count {
            // SAFETY: likewise.
            unsafe { rows.update::<1>(stage, &function) };
        }
    }

    /// Sets every output to zero.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.outputs.fill(T::zero());
    }

    /// Sets to zero what lies between the rows of the outputs, which the kernels read.
    pub(crate) fn clear_padding(&mut self) {
        let count = self.count();
        self.outputs.chunks_exact_mut(self.stride).for_each(|row| row[count..].fill(T::zero()));
    }

    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Stages<'_, T> {
        Stages { outputs: self.outputs, scratch: self.scratch, ..*self }
    }

    /// Calls a function of one point at each stage. Small sizes get loops of a constant length,
    /// which the compiler turns into SIMD across the stages.
    #[inline(always)]
    pub(crate) fn for_each(mut self, size: usize, function: impl Fn(T, &[T], &mut [T])) {
        if const { !simd::is_short::<T>() } {
            return self.one_by_one(size, function);
        }
        match size {
            1 => self.for_each_sized::<1>(function),
            2 => self.for_each_sized::<2>(function),
            3 => self.for_each_sized::<3>(function),
            4 => self.for_each_sized::<4>(function),
            6 => self.for_each_sized::<6>(function),
            _ => self.one_by_one(size, function),
        }
    }

    #[inline(always)]
    pub(crate) fn one_by_one(self, size: usize, mut function: impl FnMut(T, &[T], &mut [T])) {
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

    #[inline(always)]
    pub(crate) fn for_each_sized<const N: usize>(&mut self, function: impl Fn(T, &[T], &mut [T])) {
        let rows = from_fn(|row| row);
        self.update::<N, N>(
            rows,
            rows,
            #[inline(always)]
            |t, input, _| {
                let mut output = zeros();
                function(t, &input, &mut output);
                output
            },
        );
    }
}

/// The rows that [`Stages::update`] works on. Output rows may coincide, so they are offsets.
struct Selection<'r, T, const I: usize, const O: usize> {
    times: &'r [T],
    sources: [&'r [T]; I],
    outputs: &'r mut [T],
    starts: [usize; O],
}

impl<T: RealField, const I: usize, const O: usize> Selection<'_, T, I, O> {
    /// Copies to and from local arrays, so that the compiler knows that the rows do not overlap.
    /// Checks of bounds here would take longer than a small system itself.
    ///
    /// # Safety
    /// `first + LANES` stages must lie within `times`, each source and each output row.
    #[inline(always)]
    unsafe fn update<const LANES: usize>(
        &mut self,
        first: usize,
        function: &impl Fn(T, [T; I], [T; O]) -> [T; O],
    ) {
        // SAFETY: the caller vouches for these stages.
        let (times, arguments, mut results) = unsafe { self.load::<LANES>(first) };
        for lane in 0..LANES {
            let values =
                function(times[lane].clone(), in_lane(&arguments, lane), in_lane(&results, lane));
            for (lanes, value) in results.iter_mut().zip(&values) {
                lanes[lane] = value.clone();
            }
        }
        for (lanes, start) in results.iter().zip(self.starts) {
            // SAFETY: the caller vouches for these stages.
            unsafe { self.outputs.get_unchecked_mut(start + first..start + first + LANES) }
                .clone_from_slice(lanes);
        }
    }

    /// The times, the inputs and the outputs. It does not depend on the function, so that all
    /// systems share what it takes to compile.
    ///
    /// # Safety
    /// As for [`update`](Self::update).
    #[inline(always)]
    unsafe fn load<const LANES: usize>(
        &self,
        first: usize,
    ) -> ([T; LANES], [[T; LANES]; I], [[T; LANES]; O]) {
        let load = |row: &[T], start: usize| -> [T; LANES] {
            // SAFETY: the caller vouches for these stages.
            unsafe { &*row.as_ptr().add(start + first).cast::<[T; LANES]>() }.clone()
        };
        let arguments = from_fn(|i| load(self.sources[i], 0));
        (load(self.times, 0), arguments, from_fn(|i| load(self.outputs, self.starts[i])))
    }
}

#[inline(always)]
fn in_lane<T: Clone, const LANES: usize, const N: usize>(
    rows: &[[T; LANES]; N],
    lane: usize,
) -> [T; N] {
    from_fn(|i| rows[i][lane].clone())
}
