//! What lies between a step's stages, as far as a formula shows it.
//!
//! Where every sample of exp(−q²) is zero, no estimate from samples sees the barrier. But the
//! argument −q² is smooth along the step, and tells where the function is active.

use std::sync::Arc;

use super::StepView;
use crate::linalg::Rows;
use crate::linalg::lanes::{self, Kernel, Lanes, vectors, vectors_mut};
use crate::method::Basis;
use crate::scalar::{RealField, exact, larger, simd, smaller, to_f64};
use crate::solver::Point;
use crate::system::probe::{POINTS, Probe};
use crate::system::{Form, Guard, System};

/// The factor by which a feature's distance may change in a step. A parabola that touches zero
/// between two of the points changes by at least 15², so it cannot hide. And at the default degree
/// a step that is accurate near a pole changes it by about 8, so this bound seldom binds.
const MOST_RATIO: f64 = 16.0;
/// In radians: the most that a phase may advance, so that the points resolve sin² too.
const MOST_PHASE: f64 = 4.0;

/// The way that the state takes from a point.
pub(in crate::integrator) enum Path<'r, T: RealField> {
    /// A solved step.
    Step(&'r StepView<'r, T>),
    /// A straight line with this rate, for this signed time.
    Tangent(&'r [T], &'r T),
}

// By hand, since `derive` would ask for a scalar that is `Copy`.
impl<T: RealField> Clone for Path<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: RealField> Copy for Path<'_, T> {}

/// The guards of a system, and their values at equally spaced points of a path.
#[derive(Clone, Debug)]
pub(in crate::integrator) struct Guards<T: RealField> {
    pub(super) kinds: Arc<[Guard]>,
    pub(super) probe: Probe<T>,
    /// Row j holds what γⱼ adds to the state at each point, and the last row the fractions: for
    /// the whole step, and for a part of it.
    weights: [Rows<T>; 2],
    scratch: Vec<T>,
    /// The side of zero on which each switch starts; `None` for one that is to be ignored.
    pub(super) sides: Vec<Option<std::cmp::Ordering>>,
}

impl<T: RealField> Guards<T> {
    /// `None` if there is nothing to watch. Only switches matter to a fixed step.
    pub fn new(
        system: &System<'_, T>,
        basis: &Basis<T>,
        s: usize,
        is_adaptive: bool,
    ) -> Option<Self> {
        let kinds = system.guards()?;
        let switches = kinds.iter().take_while(|kind| kind.is_switch()).count();
        if switches == 0 && (kinds.is_empty() || !is_adaptive) {
            return None;
        }
        let mut guards = Self {
            probe: Probe::new(system.size(), kinds.len()),
            weights: [Rows::zeros(s + 1, POINTS), Rows::zeros(s + 1, POINTS)],
            scratch: vec![T::zero(); 2 * s + 1],
            sides: vec![None; switches],
            kinds,
        };
        guards.tabulate(0, system.form(), Some(basis), [&T::zero(), &T::one()]);
        Some(guards)
    }

    pub fn has_switches(&self) -> bool {
        !self.sides.is_empty()
    }

    /// The fraction of the path at which a point of `part` lies.
    pub(super) fn fraction([from, to]: [&T; 2], point: usize) -> T {
        if point == POINTS - 1 {
            return to.clone();
        }
        from.clone()
            + (to.clone() - from.clone()) * exact(point as f64) / exact((POINTS - 1) as f64)
    }

    /// Without a basis, only the fractions are needed.
    fn tabulate(&mut self, table: usize, form: &Form<T>, basis: Option<&Basis<T>>, part: [&T; 2]) {
        let (weights, s) = (&mut self.weights[table], self.scratch.len() / 2);
        for point in 0..POINTS {
            let c = Self::fraction(part, point);
            weights.row_mut(s)[point] = c.clone();
            let Some(basis) = basis else { continue };
            let [once, twice] = basis.integrals_to(c, &mut self.scratch);
            for (j, weight) in if form.is_second_order() { twice } else { once }.iter().enumerate()
            {
                weights.row_mut(j)[point] = weight.clone();
            }
        }
    }

    /// Evaluates the guards along a `part` of the path, or along the whole of it.
    #[inline(never)]
    pub fn sample(
        &mut self,
        system: &mut System<'_, T>,
        (from, path): (&Point<T>, Path<'_, T>),
        part: Option<[&T; 2]>,
    ) {
        let (h, basis) = match path {
            Path::Step(step) => (&step.polynomial.h, Some(&step.tables.basis)),
            Path::Tangent(_, h) => (h, None),
        };
        if let Some(part) = part {
            self.tabulate(1, system.form(), basis, part);
        }
        let (table, s) = (&self.weights[usize::from(part.is_some())], self.scratch.len() / 2);
        let (weights, fractions) = table.all().as_chunks::<POINTS>().0[..=s].split_at(s);
        let (probe, form) = (&mut self.probe, system.form());
        lanes::run(Points { probe, form, from, path, h, weights, fractions: &fractions[0] });
        if part.is_none() {
            // The ends have to be on the very sides on which the integrator has them.
            probe.times[0] = from.time.high.clone();
            (0..probe.inputs.len())
                .for_each(|i| probe.inputs.row_mut(i)[0] = from.state[i].clone());
            if let Path::Step(step) = path {
                probe.times[POINTS - 1] = step.end_time.clone();
                for (row, end) in step.end[..probe.inputs.len()].iter().enumerate() {
                    probe.inputs.row_mut(row)[POINTS - 1] = end.clone();
                }
            }
        }
        system.guards_at(&mut probe.stages());
    }

    /// The largest share of its allowed range that a feature's argument covers in the last sample.
    #[inline(never)]
    pub fn feature_span(&self) -> f64 {
        let (mut ratio, mut phase) = (T::one(), T::zero());
        let rows = self.probe.outputs.all().as_chunks::<POINTS>().0;
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                for (kind, values) in self.kinds.iter().zip(rows).skip(self.sides.len()) {
                    let [least, most] = range(values);
                    let nearest = larger(larger(least.clone(), -most.clone()), T::zero());
                    let offset = match kind {
                        Guard::Phase => {
                            phase = larger(most - least, phase.clone());
                            continue;
                        }
                        Guard::Divisor if least < T::zero() && most > T::zero() => continue,
                        Guard::Bump => T::one(),
                        _ => T::zero(),
                    };
                    let (near, far) = (nearest + offset.clone(), larger(-least, most) + offset);
                    if far > ratio.clone() * near.clone() && far.is_finite() {
                        let most = far.clone() / exact(MOST_RATIO * MOST_RATIO);
                        ratio = far / larger(near, most);
                    }
                }
            },
        );
        let span = to_f64(&ratio).log2() / MOST_RATIO.log2();
        span.max(to_f64(&phase).min(f64::MAX) / MOST_PHASE)
    }
}

/// Sets the times and the states of a probe to those of points on a path.
struct Points<'r, T: RealField> {
    probe: &'r mut Probe<T>,
    form: &'r Form<T>,
    from: &'r Point<T>,
    path: Path<'r, T>,
    h: &'r T,
    weights: &'r [[T; POINTS]],
    fractions: &'r [T; POINTS],
}

impl<T: RealField> Kernel<T> for Points<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<T>>(self) {
        let Self { probe, form, from, path, h, weights, fractions } = self;
        for (time, c) in probe.times.iter_mut().zip(fractions) {
            *time = from.time.high.clone() + (from.time.low.clone() + c.clone() * h.clone());
        }
        let rows = probe.inputs.all_mut().as_chunks_mut::<POINTS>().0;
        for (row, inputs) in rows.iter_mut().enumerate() {
            let (velocity, scale, gamma) = match path {
                Path::Tangent(rate, _) => (rate[row].clone(), T::zero(), &[][..]),
                Path::Step(step) => {
                    let gamma = step.polynomial.gamma.row(row);
                    (form.free_velocity(&from.state, row), form.scale(h, row).high, gamma)
                }
            };
            let mut sums = [V::zero(), V::zero(), V::zero(), V::zero()];
            for j in 0..weights.len().min(gamma.len()) {
                let factor = V::splat(&gamma[j]);
                for (place, sum) in sums.iter_mut().enumerate() {
                    sum.add_product(&vectors(&weights[j])[place], &factor);
                }
            }
            let (flight, scale) = (V::splat(&(velocity * h.clone())), V::splat(&scale));
            for (place, sum) in sums.iter().enumerate() {
                let movement = V::load(&vectors(fractions)[place])
                    .mul(flight.clone())
                    .add(sum.clone().settled().mul(scale.clone()));
                let state = V::splat(&from.state[row]).add(V::splat(&from.low[row]).add(movement));
                state.store(&mut vectors_mut(inputs)[place]);
            }
        }
    }
}

/// The least and the greatest value.
#[inline(always)]
pub(super) fn range<T: RealField>(values: &[T; POINTS]) -> [T; 2] {
    let vectors = vectors(values);
    let (mut least, mut most) = (vectors[0].clone(), vectors[0].clone());
    for vector in &vectors[1..] {
        for lane in 0..4 {
            least[lane] = smaller(vector[lane].clone(), least[lane].clone());
            most[lane] = larger(vector[lane].clone(), most[lane].clone());
        }
    }
    let ([a, b, c, d], [w, x, y, z]) = (least, most);
    [smaller(smaller(a, c), smaller(b, d)), larger(larger(w, y), larger(x, z))]
}
