//! The correction of γ₀ that conserves any invariant, after Brugnano and Iavernaro, *Line integral
//! methods which preserve all invariants of conservative problems*, arXiv:1301.2367.
//!
//! Over a step, an invariant L changes by the line integral h Σⱼ φⱼᵀγⱼ, where φⱼ are the Legendre
//! coefficients of ∇L. So every sweep takes from γ₀ the least d with φ₀ᵀd = Σⱼ φⱼᵀγⱼ. That is
//! O(h²ˢ), which keeps the order. Each component of d counts relative to its scale.
//!
//! Where a gradient nearly vanishes or depends on the others, as on a circular orbit, d would follow
//! the iteration's own errors. Such an invariant is *degenerate*: its part of d stays fixed while
//! the iteration converges, and is improved by Newton's method in between.

mod conditions;
mod normals;

use conditions::{Condition, dot, normalise, orthogonalise};
use normals::Normals;

use super::Correction;
use crate::linalg::add_multiple;
use crate::method::{StageTables, legendre};
use crate::scalar::{RealField, epsilon, exact, largest_magnitude, norm, sort_by};
use crate::system::{Constraints, Stages, System};

/// An invariant is degenerate once the rounding of its line integral moves the state by this many
/// ulps. And no move exceeds this many times the distance to a critical point.
const DEGENERATE: f64 = 16.0;

/// The most steps for which a component's rate counts toward its size. With more steps than that
/// to a radian, a step hardly needs a correction.
const FARTHEST: f64 = 64.0;

/// The share of a bound on rounding errors that counts toward a size. In full, it makes the metric of a
/// wide swing depend on the step: a pendulum with s = 3 then shows the order 6.3.
const USUAL_NOISE: f64 = 1.0 / 64.0;

#[derive(Clone, Debug)]
pub(crate) struct Conservation<T> {
    /// Whether H comes first, with the gradient that the values show.
    has_energy: bool,
    /// The weight of each stage, and each polynomial of the basis at the stages.
    weights: Vec<T>,
    basis: Vec<T>,
    h: T,
    /// The rows of one gradient at the stages, and of the polynomial's slope.
    gradient: Vec<T>,
    slopes: Vec<T>,
    sizes: Vec<T>,
    /// In units of ε: a bound on the rounding error of each rate, or zero.
    noise: Vec<T>,
    /// With φ₀; and with the gradient at one point, which alone shows a dependence exactly.
    mean: Vec<Condition<T>>,
    local: Vec<Condition<T>>,
    /// The same two for the constraints, which come before all others, and the rows of their entries.
    normals: Option<[Normals<T>; 2]>,
    normals_at_stages: Vec<T>,
    is_degenerate: Vec<bool>,
    /// The degenerate part of d, unscaled, and the whole, which is scaled only while it is found.
    offset: Vec<T>,
    correction: Vec<T>,
}

impl<T: RealField> Conservation<T> {
    pub fn if_needed(system: &System<'_, T>) -> Option<Self> {
        let has_energy = system.has_constant_energy() && !system.is_constrained();
        let count = system.invariants.iter().filter(|invariant| invariant.is_conserved).count();
        let zeros = || vec![T::zero(); system.dimension()];
        system.conserves_invariants().then(|| {
            let count = count + usize::from(has_energy);
            let condition = Condition { gradient: zeros(), defect: T::zero(), rounding: T::zero() };
            Self {
                has_energy,
                weights: Vec::new(),
                basis: Vec::new(),
                h: T::zero(),
                gradient: Vec::new(),
                slopes: Vec::new(),
                sizes: zeros(),
                noise: zeros(),
                normals: system
                    .constraints
                    .as_ref()
                    .map(|it| [(); 2].map(|()| Normals::new(&it.layout))),
                normals_at_stages: Vec::new(),
                mean: vec![condition.clone(); count],
                local: vec![condition; count],
                is_degenerate: vec![false; count],
                offset: zeros(),
                correction: zeros(),
            }
        })
    }

    /// Begins a step of signed length `h`.
    pub fn begin(&mut self, h: &T) {
        self.h = h.clone().abs();
        self.is_degenerate.fill(false);
        self.offset.fill(T::zero());
    }

    /// The d of the last sweep.
    pub fn correction(&self) -> &[T] {
        &self.correction
    }

    /// Takes a step of Newton's method for the degenerate invariants, after the iteration has
    /// converged to `end`. False if they need none, or none would help.
    ///
    /// Next to a critical point, φ₀ is mostly the polynomial's own error, and only the gradient at
    /// the end points the way.
    pub fn improve(&mut self, system: &mut System<'_, T>, time: &T, end: &[T]) -> bool {
        if !self.is_degenerate.contains(&true) {
            return false;
        }
        let mut conditions = self.local.iter_mut();
        if let Some(energy) = self.has_energy.then(|| conditions.next()).flatten() {
            system.field.at_point(time.clone(), end, &mut energy.gradient);
        }
        let conserved = system.invariants.iter_mut().filter(|invariant| invariant.is_conserved);
        conserved.zip(conditions).for_each(|(invariant, local)| {
            invariant.field.at_point(time.clone(), end, &mut local.gradient)
        });
        for (local, mean) in self.local.iter_mut().zip(&self.mean) {
            local
                .gradient
                .iter_mut()
                .zip(&self.sizes)
                .for_each(|(entry, size)| *entry *= size.clone());
            (local.defect, local.rounding) = (mean.defect.clone(), mean.rounding.clone());
        }

        let mut order: Vec<usize> = (0..self.local.len()).collect();
        sort_by(&mut order, |&a, &b| self.is_degenerate[a].cmp(&self.is_degenerate[b]));
        let mut rows: Vec<_> = order.iter().map(|&a| self.local[a].clone()).collect();
        let mut normals = self.normals.as_mut().map(|[_, local]| local);
        if let (Some(normals), Some(constraints)) = (&mut normals, &mut system.constraints) {
            constraints.gradients.at_point(time.clone(), end, &mut normals.entries);
            for (entry, &(_, i)) in normals.entries.iter_mut().zip(&constraints.layout.places) {
                *entry *= self.sizes[i].clone();
            }
            normals.factor();
        }
        let (mut kept, mut has_moved) = (vec![false; rows.len()], false);
        for (a, &index) in order.iter().enumerate() {
            let whole = norm(rows[a].gradient.iter().cloned());
            normals.iter_mut().for_each(|normals| normals.orthogonalise(&mut rows[a]));
            let rest = orthogonalise(&mut rows, &kept, a);
            let share = rest.clone() / whole;
            // Below this share, what a gradient could change is of second order, and below ε.
            kept[a] = share > epsilon::<T>().sqrt() / exact(DEGENERATE * DEGENERATE);
            if !kept[a] {
                continue;
            }
            normalise(&mut rows[a], rest);
            let Condition { gradient, defect, rounding } = &mut rows[a];
            let (reach, noise) =
                (share * exact(DEGENERATE) / self.h.clone(), rounding.clone() * epsilon());
            // Beyond reach, a defect that is nearly noise may have no root at all.
            let is_in_reach = defect.clone().abs() < reach;
            let least = if is_in_reach { noise } else { noise * exact(DEGENERATE * DEGENERATE) };
            if self.is_degenerate[index] && defect.clone().abs() > least {
                *defect = defect.clone().clamp(-reach.clone(), reach);
                for ((offset, entry), size) in
                    self.offset.iter_mut().zip(&*gradient).zip(&self.sizes)
                {
                    *offset += entry.clone() * defect.clone() * size.clone();
                }
                has_moved = true;
            } else {
                *defect = T::zero();
            }
        }
        has_moved
    }

    fn tabulate(&mut self, tables: &StageTables<T>) {
        let (k, s) = (tables.method.k(), tables.method.s());
        let tableau = tables.method.tableau::<T>();
        // Stages lie in mirror pairs.
        let node =
            |stage: usize| if stage.is_multiple_of(2) { stage / 2 } else { k - 1 - stage / 2 };
        self.weights = (0..k).map(|stage| tableau.weights()[node(stage)].clone()).collect();
        let at_stages: Vec<_> =
            (0..k).map(|stage| legendre(s - 1, tableau.nodes()[node(stage)].clone())).collect();
        self.basis =
            (0..s).flat_map(|j| at_stages.iter().map(move |values| values[j].clone())).collect();
    }

    /// A force of constraint cancels the others, and the noise of that must stay in its own row. It is
    /// taken midway between the first and the last stage, which keeps the method symmetric.
    fn bound_noise(&mut self, system: &mut System<'_, T>, stages: &Stages<'_, T>) {
        let middle = |row: &[T]| (row[0].clone() + row[1 % row.len()].clone()) * exact(0.5);
        let state: Vec<_> = (0..self.noise.len()).map(|i| middle(stages.input(i))).collect();
        system.rounding_bound(middle(stages.times), &state, &mut self.noise);
        self.noise.iter_mut().filter(|bound| !bound.is_finite()).for_each(T::set_zero);
    }

    /// The slope of the uncorrected polynomial at each stage, and the scale of each component.
    fn project(&mut self, stages: &Stages<'_, T>, floors: &[T]) {
        let (k, stride) = (self.weights.len(), stages.stride);
        for (row, size) in self.sizes.iter_mut().enumerate() {
            let (values, slopes) =
                (&stages.outputs[row * stride..][..k], &mut self.slopes[row * stride..][..k]);
            let floor = (self.noise[row].clone().abs() * self.h.clone() * exact(USUAL_NOISE))
                .max(floors[row].clone());
            *size = amplitude(stages.input(row), values, &self.h).max(floor);
            slopes.fill(T::zero());
            for basis in self.basis.chunks_exact(k) {
                let terms = values.iter().zip(&self.weights).zip(basis);
                let gamma = terms
                    .fold(T::zero(), |sum, ((f, b), p)| sum + f.clone() * b.clone() * p.clone());
                add_multiple(slopes, gamma, basis);
            }
        }
    }

    /// What a component adds to a condition, from the `gradient` along it at the stages: its scaled
    /// entry of φ₀, and its share of the defect and of that one's rounding.
    fn line_integral(&self, row: usize, gradient: &[T], stride: usize) -> [T; 3] {
        let [mut phi, mut defect, mut rounding] = [T::zero(), T::zero(), T::zero()];
        for ((b, entry), slope) in
            self.weights.iter().zip(gradient).zip(&self.slopes[row * stride..])
        {
            let weighted = entry.clone() * b.clone();
            let term = weighted.clone() * (slope.clone() - self.offset[row].clone());
            rounding += term.clone().abs();
            defect += term;
            phi += weighted;
        }
        [phi * self.sizes[row].clone(), defect, rounding]
    }

    /// States condition `a` from the gradient at the stages.
    fn integrate(&mut self, a: usize, stride: usize) {
        (self.mean[a].defect, self.mean[a].rounding) = (T::zero(), T::zero());
        for (row, gradient) in self.gradient.chunks_exact(stride).enumerate() {
            let [phi, defect, rounding] = self.line_integral(row, gradient, stride);
            let mean = &mut self.mean[a];
            mean.gradient[row] = phi;
            mean.defect += defect;
            mean.rounding += rounding;
            self.local[a].gradient[row] = gradient[0].clone() * self.sizes[row].clone();
        }
        self.local[a].rounding = self.mean[a].rounding.clone();
    }

    /// States the conditions of the constraints.
    fn integrate_constraints(
        &mut self,
        constraints: &mut Constraints<'_, T>,
        stages: &mut Stages<'_, T>,
    ) {
        let Some([mut mean, mut local]) = self.normals.take() else { return };
        let (places, stride) = (&constraints.layout.places, stages.stride);
        self.normals_at_stages.resize(places.len() * stride, T::zero());
        constraints
            .gradients
            .at_stages(&mut Stages { outputs: &mut self.normals_at_stages, ..stages.reborrow() });
        mean.defects.fill(T::zero());
        mean.roundings.fill(T::zero());
        let rows = self.normals_at_stages.chunks_exact(stride);
        for (entry, (gradient, &(function, row))) in rows.zip(places).enumerate() {
            let [phi, defect, rounding] = self.line_integral(row, gradient, stride);
            mean.entries[entry] = phi;
            mean.defects[function] += defect;
            mean.roundings[function] += rounding;
            local.entries[entry] = gradient[0].clone() * self.sizes[row].clone();
        }
        mean.factor();
        local.factor();
        self.normals = Some([mean, local]);
    }

    /// The least scaled d for the conditions that are not degenerate. It leaves in each mean
    /// condition the defect that remains.
    fn solve(&mut self) {
        let (mut rows, mut kept) = (self.mean.clone(), vec![false; self.mean.len()]);
        self.correction.fill(T::zero());
        if let Some([mean, local]) = &mut self.normals {
            mean.add_least(&mut self.correction);
            rows.iter_mut().for_each(|row| mean.orthogonalise(row));
            self.local.iter_mut().for_each(|row| local.orthogonalise(row));
        }
        for a in 0..rows.len() {
            let (mean_norm, local_norm) =
                (orthogonalise(&mut rows, &kept, a), orthogonalise(&mut self.local, &kept, a));
            let least = rows[a].rounding.clone() * self.h.clone() / exact(DEGENERATE);
            self.is_degenerate[a] |= !(mean_norm > least && local_norm > least);
            kept[a] = !self.is_degenerate[a];
            if kept[a] {
                normalise(&mut rows[a], mean_norm);
                normalise(&mut self.local[a], local_norm);
                add_multiple(&mut self.correction, rows[a].defect.clone(), &rows[a].gradient);
            }
        }
        for condition in &mut self.mean {
            condition.defect -= dot(&condition.gradient, &self.correction);
        }
    }
}

impl<T: RealField> Correction<T> for Conservation<T> {
    fn apply(
        &mut self,
        system: &mut System<'_, T>,
        tables: &StageTables<T>,
        mut stages: Stages<'_, T>,
        floors: &[T],
    ) {
        let (k, stride, length) = (stages.count(), stages.stride, self.sizes.len() * stages.stride);
        if self.weights.len() != k {
            self.tabulate(tables);
            (self.gradient, self.slopes) = (vec![T::zero(); length], vec![T::zero(); length]);
        }
        if system.is_constrained() {
            self.bound_noise(system, &stages);
        }
        self.project(&stages, floors);
        if self.has_energy {
            let (velocities, forces) = stages.outputs[..length].split_at(length / 2);
            let gradient =
                forces.iter().map(|force| -force.clone()).chain(velocities.iter().cloned());
            self.gradient.iter_mut().zip(gradient).for_each(|(entry, value)| *entry = value);
            self.integrate(0, stride);
        }
        let conserved = system.invariants.iter_mut().filter(|invariant| invariant.is_conserved);
        for (a, invariant) in (usize::from(self.has_energy)..).zip(conserved) {
            invariant
                .field
                .at_stages(&mut Stages { outputs: &mut self.gradient, ..stages.reborrow() });
            self.integrate(a, stride);
        }
        if let Some(constraints) = &mut system.constraints {
            self.integrate_constraints(constraints, &mut stages);
        }
        self.solve();
        for (row, (d, size)) in self.correction.iter_mut().zip(&self.sizes).enumerate() {
            *d = d.clone() * size.clone() + self.offset[row].clone();
            stages.output(row).iter_mut().for_each(|value| *value -= d.clone());
        }
    }
}

/// The size of a component. One that passes through zero has the amplitude of its oscillation,
/// y′/ω with ω² = y″/y. The metric then hardly depends on where a step lies.
fn amplitude<T: RealField>(values: &[T], rates: &[T], h: &T) -> T {
    let (size, way) = (largest_magnitude(values), largest_magnitude(rates) * h.clone());
    let [least, most] =
        [T::min, T::max].map(|pick| rates.iter().cloned().reduce(pick).unwrap_or_else(T::zero));
    let bend = (most - least) * h.clone();
    let is_straight = bend.clone() * exact(FARTHEST * FARTHEST) <= size;
    let steps = if is_straight { exact(FARTHEST) } else { (size.clone() / bend).sqrt() };
    size.max(way * steps)
}
