//! A system linearised along one step: v′ = J(t) v + g(t), with the Jacobians J of its stages.
//!
//! The same method solves this as any other system. With g = 0 that gives the exact derivative of the
//! step, and with g a residual it gives Newton's correction. Its time starts at zero with the step.

use super::{Field, Jacobian, Shape, Sparsity, StageJacobian, Stages, System};
use crate::linalg::Rows;
use crate::linalg::lanes::{self, Kernel, Lanes, vectors, vectors_mut};
use crate::scalar::{RealField, exact};
use crate::{InputError, SystemError};

/// A solved step of the original system.
pub(crate) struct Course<'r, T> {
    pub h: &'r T,
    /// The time and the state at its start and its end.
    pub ends: [(&'r T, &'r [T]); 2],
    /// The stages, and their shares of the step.
    pub times: &'r [T],
    pub stages: &'r [T],
    pub nodes: &'r [T],
}

/// What a linearised system can do beyond a [`Field`].
pub(crate) trait Linearised<T> {
    /// Takes the Jacobians of another step.
    fn follow(&mut self, course: &Course<'_, T>) -> Result<(), InputError>;

    /// Keeps the Jacobian of one point, for its own time zero.
    fn rest_at(&mut self, time: &T, state: &[T]);

    /// Sets g at the stages, which is otherwise zero, to `rates` + J `shifts`.
    fn force(&mut self, rates: &[T], shifts: &[T]);
}

#[derive(Clone)]
struct Linear<'a, T: RealField> {
    jacobian: StageJacobian<'a, T>,
    /// Where the entries of each row lie.
    spans: Vec<[usize; 2]>,
    /// A row for each entry, and the times of the stages.
    entries: Rows<T>,
    times: Vec<T>,
    forcing: Option<Rows<T>>,
    h: T,
    /// Each is a time followed by the arguments of the system.
    ends: [Vec<T>; 2],
    /// In each half of the step: the last point off the stages, and the entries there.
    known: [[Vec<T>; 2]; 2],
    point: Vec<T>,
}

impl<'a, T: RealField> System<'a, T> {
    /// It has the same masses, and no energy.
    pub(crate) fn linear(jacobian: StageJacobian<'a, T>) -> Self {
        let (size, form) = (jacobian.system.size(), jacobian.system.form().clone());
        let mut spans = vec![[0; 2]; size];
        for (entry, &(row, _)) in jacobian.places.iter().enumerate() {
            let [first, end] = spans[row as usize];
            spans[row as usize] = [if end == 0 { entry } else { first }, entry + 1];
        }
        let field = Linear {
            spans,
            entries: Rows::zeros(0, 0),
            times: Vec::new(),
            forcing: None,
            h: T::one(),
            ends: Default::default(),
            known: Default::default(),
            point: Vec::new(),
            jacobian,
        };
        let shape = if form.is_second_order() { Shape::Separable } else { Shape::Ode };
        Self::new(shape, size, Vec::new(), Box::new(field)).with_form(form)
    }

    /// # Panics
    /// Unless the system is [linear](Self::linear).
    #[inline]
    pub(crate) fn linearised(&mut self) -> &mut dyn Linearised<T> {
        self.field.linearised().expect("the system is linear")
    }
}

impl<T: RealField> Linearised<T> for Linear<'_, T> {
    fn follow(&mut self, course: &Course<'_, T>) -> Result<(), InputError> {
        let k = course.times.len();
        if self.times.len() != k {
            self.entries.reset(self.jacobian.places.len(), k);
            self.forcing = None;
        }
        self.h.clone_from(course.h);
        self.times.clear();
        self.times.extend(course.nodes[..k].iter().map(|c| c.clone() * course.h.clone()));
        self.set_ends(course.ends);
        if self.known[1][0] == self.ends[0] {
            self.known.swap(0, 1);
        }
        self.jacobian.evaluate(&mut Stages {
            times: course.times,
            stride: self.entries.width(),
            inputs: course.stages,
            outputs: self.entries.all_mut(),
            scratch: &mut [],
        })
    }

    fn rest_at(&mut self, time: &T, state: &[T]) {
        self.set_ends([(time, state); 2]);
    }

    fn force(&mut self, rates: &[T], shifts: &[T]) {
        let (size, k) = (self.spans.len(), self.times.len());
        let mut forcing = self.forcing.take().unwrap_or_else(|| Rows::zeros(size, k));
        let (outputs, forcing_at) = (forcing.all_mut(), Some(rates));
        lanes::run(Product { linear: self, inputs: shifts, forcing: forcing_at, outputs });
        self.forcing = Some(forcing);
    }
}

impl<T: RealField> Linear<'_, T> {
    fn set_ends(&mut self, ends: [(&T, &[T]); 2]) {
        for (end, (time, state)) in self.ends.iter_mut().zip(ends) {
            end.clear();
            end.push(time.clone());
            end.extend_from_slice(&state[..self.spans.len()]);
        }
    }

    /// Off the stages, the Jacobian is that on the chord of the step. Only its value at the ends
    /// and its noise near them are ever needed. Returns the half of the step.
    fn move_to(&mut self, time: T) -> usize {
        let share = time / self.h.clone();
        let half = usize::from(share > exact(0.5));
        let from_end = share - exact(half as f64);
        self.point.clone_from(&self.ends[half]);
        if !from_end.is_zero() {
            for ((x, start), end) in self.point.iter_mut().zip(&self.ends[0]).zip(&self.ends[1]) {
                *x += from_end.clone() * (end.clone() - start.clone());
            }
        }
        let [point, entries] = &mut self.known[half];
        if *point != self.point {
            std::mem::swap(point, &mut self.point);
            entries.resize(self.jacobian.places.len(), T::zero());
            if self.jacobian.evaluate(&mut Stages::point(&point[0], &point[1..], entries)).is_err()
            {
                entries.fill(exact(f64::NAN));
            }
        }
        half
    }

    /// At one point, whose components are `stride` apart.
    #[inline(never)]
    fn off_stages(&mut self, time: T, (x, out): (&[T], &mut [T]), stride: usize) {
        let half = self.move_to(time);
        for (&[first, end], out) in self.spans.iter().zip(out.iter_mut().step_by(stride)) {
            let entries =
                self.known[half][1][first..end].iter().zip(&self.jacobian.places[first..]);
            *out = entries.fold(T::zero(), |sum, (entry, &(_, column))| {
                sum + entry.clone() * x[column as usize * stride].clone()
            });
        }
    }
}

impl<T: RealField> Field<T> for Linear<'_, T> {
    fn at_point(&mut self, t: T, x: &[T], out: &mut [T]) {
        self.off_stages(t, (x, out), 1);
    }

    fn at_stages(&mut self, stages: &mut Stages<'_, T>) {
        if stages.times.len() == self.times.len() && stages.times[0] == self.times[0] {
            let (inputs, forcing) = (stages.inputs, self.forcing.as_ref().map(Rows::all));
            return lanes::run(Product { linear: self, inputs, forcing, outputs: stages.outputs });
        }
        for (point, time) in stages.times.iter().enumerate() {
            let rows = (&stages.inputs[point..], &mut stages.outputs[point..]);
            self.off_stages(time.clone(), rows, stages.stride);
        }
    }

    fn scalar(&mut self, _: T, _: &[T]) -> Option<T> {
        None
    }

    /// The original's matrix serves a Newton-type solver.
    fn jacobian(&mut self, _: T, _: &[T], jacobian: &mut Jacobian<'_, T>) {
        jacobian.use_finite_differences();
    }

    fn sparsity(&self) -> Sparsity {
        Sparsity::entries(self.jacobian.places.iter().map(|&(i, j)| (i as usize, j as usize)))
    }

    fn linearised(&mut self) -> Option<&mut dyn Linearised<T>> {
        Some(self)
    }

    fn take_failure(&mut self) -> Option<SystemError> {
        self.jacobian.system.field.take_failure()
    }

    fn fork<'b>(&self) -> Box<dyn Field<T> + 'b>
    where
        Self: 'b,
    {
        Box::new(self.clone())
    }
}

/// The Jacobians times the `inputs`, plus the `forcing`.
struct Product<'r, 'a, T: RealField> {
    linear: &'r Linear<'a, T>,
    inputs: &'r [T],
    forcing: Option<&'r [T]>,
    outputs: &'r mut [T],
}

impl<T: RealField> Kernel<T> for Product<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<T>>(mut self) {
        let (width, mut first) = (self.linear.entries.width() / 4, 0);
        while const { V::SUMS >= 4 } && first + 4 <= width {
            self.block::<V, 4>(first);
            first += 4;
        }
        for first in first..width {
            self.block::<V, 1>(first);
        }
    }
}

impl<T: RealField> Product<'_, '_, T> {
    /// `N` vectors of each row.
    #[inline(always)]
    fn block<V: Lanes<T>, const N: usize>(&mut self, first: usize) {
        let (Linear { jacobian, spans, entries, .. }, width) =
            (self.linear, self.linear.entries.width() / 4);
        let (entries, inputs) = (vectors(entries.all()), vectors(self.inputs));
        let outputs = vectors_mut(self.outputs);
        for (row, &[start, end]) in spans.iter().enumerate() {
            let mut sums = [V::zero(), V::zero(), V::zero(), V::zero()];
            if let Some(forcing) = self.forcing {
                let forcing = &vectors(forcing)[row * width + first..][..N];
                for (sum, forcing) in sums.iter_mut().zip(forcing) {
                    *sum = V::load(forcing);
                }
            }
            for (entry, &(_, column)) in (start..).zip(&jacobian.places[start..end]) {
                let entries = &entries[entry * width + first..][..N];
                let inputs = &inputs[column as usize * width + first..][..N];
                for place in 0..N {
                    sums[place].add_product(&entries[place], &V::load(&inputs[place]));
                }
            }
            for (sum, output) in sums.into_iter().zip(&mut outputs[row * width + first..][..N]) {
                sum.settled().store(output);
            }
        }
    }
}
