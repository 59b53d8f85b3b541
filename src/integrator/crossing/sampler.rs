//! Evaluating functions of the state at points along a path, and within rounding of one point.

use crate::integrator::measure::StepView;
use crate::linalg::Rows;
use crate::linalg::lanes::{self, Kernel, Lanes, vectors, vectors_mut};
use crate::method::Basis;
use crate::scalar::{RealField, epsilon, exact, larger, simd, smaller};
use crate::solver::Point;
use crate::system::probe::{POINTS, Probe};
use crate::system::{Form, Stages};

/// Where the points of a part lie. They miss equal spacing by up to 0.15 gaps, as the fractional
/// parts of the primes' roots do, so that no periodic function looks slow on them.
pub(super) const FRACTIONS: [f64; POINTS] = {
    let numerators: [u32; POINTS] = [
        0, 272424, 578706, 816721, 1130708, 1382719, 1686576, 1925726, 2225126, 2541399, 2786570,
        3081507, 3320443, 3626937, 3919502, 4194304,
    ];
    let (mut fractions, mut point) = ([0.0; POINTS], 0);
    while point < POINTS {
        fractions[point] = numerators[point] as f64 / numerators[POINTS - 1] as f64;
        point += 1;
    }
    fractions
};

/// The fraction of the path at which a point of a part lies.
#[inline(always)]
pub(in crate::integrator) fn fraction<T: RealField>([from, to]: [&T; 2], point: usize) -> T {
    if point == POINTS - 1 {
        return to.clone();
    }
    from.clone() + (to.clone() - from.clone()) * exact(FRACTIONS[point])
}

#[inline(always)]
fn fractions_of<T: RealField>(part: [&T; 2]) -> [T; POINTS] {
    std::array::from_fn(|point| fraction(part, point))
}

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

/// So many functions, of these components of the state.
pub(in crate::integrator) struct Functions<'f, T> {
    pub evaluate: &'f mut dyn FnMut(&mut Stages<'_, T>),
    pub count: usize,
    /// `None` for all.
    pub reads: Option<&'f [usize]>,
}

/// The components that are read, among so many.
#[inline(always)]
fn components(reads: Option<&[usize]>, size: usize) -> impl Iterator<Item = usize> {
    let count = reads.map_or(size, |reads| reads.partition_point(|&i| i < size));
    (0..count).map(move |place| reads.map_or(place, |reads| reads[place]))
}

#[derive(Clone, Debug)]
pub(in crate::integrator) struct Sampler<T: RealField> {
    form: Form<T>,
    along: Probe<T>,
    /// Made when it is first needed.
    around: Option<Probe<T>>,
    /// What each γⱼ adds at each point when it is integrated once, then twice, and last the
    /// fractions: for the whole step, and for a part of it.
    weights: [Rows<T>; 2],
}

impl<T: RealField> Sampler<T> {
    /// For functions of the first `size` components, on steps of degree `s`.
    pub fn new(form: &Form<T>, size: usize, basis: &Basis<T>, s: usize) -> Self {
        let mut sampler = Self {
            form: form.clone(),
            along: Probe::new(size, 0),
            around: None,
            weights: [(); 2].map(|()| Rows::zeros(2 * s + 1, POINTS)),
        };
        sampler.tabulate(0, Some(basis), [&T::zero(), &T::one()]);
        sampler
    }

    /// Those of the last sample.
    #[inline(always)]
    pub fn values(&self) -> &[[T; POINTS]] {
        self.along.outputs.all().as_chunks().0
    }

    /// Without a basis, only the fractions are needed.
    fn tabulate(&mut self, table: usize, basis: Option<&Basis<T>>, part: [&T; 2]) {
        let rows = self.weights[table].all_mut().as_chunks_mut().0;
        let Some((fractions, integrals)) = rows.split_last_mut() else { return };
        simd::dispatch::<T, _>(
            #[inline(always)]
            || {
                *fractions = fractions_of(part);
                if let Some(basis) = basis {
                    basis.integrals_to_each(fractions, integrals);
                }
            },
        );
    }

    #[inline(never)]
    pub fn sample(
        &mut self,
        functions: Functions<'_, T>,
        (from, path): (&Point<T>, Path<'_, T>),
        part: [&T; 2],
    ) {
        let (h, basis) = match path {
            Path::Step(step) => (&step.polynomial.h, Some(&step.tables.basis)),
            Path::Tangent(_, h) => (h, None),
        };
        let (starts, ends) = (part[0].is_zero(), *part[1] == T::one());
        if !(starts && ends) {
            self.tabulate(1, basis, part);
        }
        let weights = self.weights[usize::from(!(starts && ends))].all().as_chunks().0;
        let (probe, form, reads) = (&mut self.along, &self.form, functions.reads);
        lanes::run(Points { probe, form, reads, from, path, h, weights });
        // The ends have to be on the very sides on which the integrator has them.
        let mut place = |point: usize, time: &T, state: &[T]| {
            probe.times[point] = time.clone();
            for i in components(reads, probe.inputs.len()) {
                probe.inputs.row_mut(i)[point] = state[i].clone();
            }
        };
        if starts {
            place(0, &from.time.high, &from.state);
        }
        if let (true, Path::Step(step)) = (ends, path) {
            place(POINTS - 1, step.end_time, step.end);
        }
        probe.make_room(functions.count);
        (functions.evaluate)(&mut probe.stages());
    }

    /// The least and the greatest value of each function, as the time and each component `i` move by
    /// two roundings of `sizes.0` and of `sizes.1(i)`.
    #[inline(never)]
    pub fn spreads(
        &mut self,
        functions: Functions<'_, T>,
        (time, state): (&T, &[T]),
        sizes: (&T, &dyn Fn(usize) -> T),
    ) -> Vec<[T; 2]> {
        let rows = self.along.inputs.len();
        let probe = self.around.get_or_insert_with(|| Probe::new(rows, 0));
        probe.make_room(functions.count);
        // The bits of an index give the directions. Then any two components move both together and
        // apart, in only 2 log₂ n evaluations. The first is of the point itself.
        let count = components(functions.reads, rows).count();
        let moves = 1 + 2 * (usize::BITS - count.leading_zeros() + 1) as usize;
        let mut spreads: Vec<[T; 2]> = Vec::with_capacity(functions.count);
        for first in (0..moves).step_by(POINTS) {
            let fill = |points: &mut [T], index: usize, value: &T, size: T| {
                let shift = size * epsilon() * exact(2.0);
                for (point, number) in points.iter_mut().zip(first..) {
                    *point = match number {
                        0 => value.clone(),
                        _ if (index >> ((number - 1) / 2).min(31) ^ number) & 1 == 1 => {
                            value.clone() + shift.clone()
                        }
                        _ => value.clone() - shift.clone(),
                    };
                }
            };
            fill(&mut probe.times, count, time, sizes.0.clone());
            for (index, i) in components(functions.reads, rows).enumerate() {
                fill(probe.inputs.row_mut(i), index, &state[i], sizes.1(i));
            }
            let (stages, used) = (probe.stages(), POINTS.min(moves - first));
            (functions.evaluate)(&mut Stages { times: &stages.times[..used], ..stages });
            for (row, values) in probe.outputs.all().chunks_exact(POINTS).enumerate() {
                if first == 0 {
                    spreads.push([values[0].clone(), values[0].clone()]);
                }
                for value in values[..used].iter().filter(|value| value.is_finite()) {
                    let [least, most] = spreads[row].clone();
                    spreads[row] = [least.min(value.clone()), most.max(value.clone())];
                }
            }
        }
        spreads
    }
}

/// Sets the times and the states of a probe to those of points on a path.
struct Points<'r, T: RealField> {
    probe: &'r mut Probe<T>,
    form: &'r Form<T>,
    reads: Option<&'r [usize]>,
    from: &'r Point<T>,
    path: Path<'r, T>,
    h: &'r T,
    weights: &'r [[T; POINTS]],
}

impl<T: RealField> Kernel<T> for Points<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<V: Lanes<T>>(self) {
        let Self { probe, form, reads, from, path, h, weights } = self;
        let s = weights.len() / 2;
        let (once, twice, fractions) = (&weights[..s], &weights[s..2 * s], &weights[2 * s]);
        for (time, c) in probe.times.iter_mut().zip(fractions) {
            *time = from.time.high.clone() + (from.time.low.clone() + c.clone() * h.clone());
        }
        let rows = probe.inputs.all_mut().as_chunks_mut::<POINTS>().0;
        for i in components(reads, rows.len()) {
            let (velocity, scale, gamma, weights) = match (path, i.checked_sub(form.first_row())) {
                (Path::Tangent(rate, _), _) => (rate[i].clone(), T::zero(), &[][..], once),
                (Path::Step(step), Some(row)) => {
                    (T::zero(), h.clone(), step.polynomial.gamma.row(row), once)
                }
                (Path::Step(step), None) => {
                    let gamma = step.polynomial.gamma.row(i);
                    (form.free_velocity(&from.state, i), form.scale(h, i).high, gamma, twice)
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
                let state = V::splat(&from.state[i]).add(V::splat(&from.low[i]).add(movement));
                state.store(&mut vectors_mut(&mut rows[i])[place]);
            }
        }
    }
}

/// The least and the greatest value.
#[inline(always)]
pub(in crate::integrator) fn range<T: RealField>(values: &[T; POINTS]) -> [T; 2] {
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
