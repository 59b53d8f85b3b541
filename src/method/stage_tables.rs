//! The method's coefficients in the layout that a sweep reads.

use std::sync::Arc;

use once_cell::race::OnceBox;

use super::exact_table::ExactTable;
use super::quadrature::{Node, lower_nodes};
use super::{Basis, Hbvm, NarrowTable, cache, dense};
use crate::linalg::{Rows, Table, padded};
use crate::scalar::{Compensated, RealField, exact, is_wide, ratio, underflow_scale};

/// Stages lie in mirror pairs, (c₁, cₖ, c₂, cₖ₋₁, …), so that the sum and the difference of two
/// neighbouring lanes are the parts that belong to the even and to the odd Legendre polynomials.
/// Padding repeats the midpoint and has no weight.
#[derive(Debug)]
pub(crate) struct StageTables<T> {
    pub method: Hbvm,
    pub basis: Basis<T>,
    /// Row 0 holds the nodes, and row 1 their rounding errors.
    pub nodes: Rows<T>,
    /// From the butterfly of the values at the stages to their Legendre coefficients.
    pub projection: Table<T>,
    /// From coefficients to their integral from 0 to each node, less a butterfly and a change of
    /// sign in the odd lanes.
    pub integral: Table<T>,
    /// The same after a product with Xₛ, and with no change of sign.
    pub second_integral: Table<T>,
    /// From the butterfly of the values to (γ₀, γ₁, γ₀, γ₁).
    pub leading: Table<T>,
    /// These take k²s operations, and are made when they are first needed.
    nodal: OnceBox<NodalTables<T>>,
    exact: [OnceBox<ExactTable>; 2],
    /// For the first and the second order, if `T` is wide.
    pub narrow: Option<[NarrowTable; 2]>,
    /// Row 0 holds Pⱼ(1) = √(2j + 1).
    pub end_values: Rows<T>,
    /// Row j holds the first Taylor coefficients of Pⱼ about c = 1.
    pub taylor: Rows<T>,
    /// Rows 0 and 1 hold the integrals of cᵈ over [0, 1], taken once and twice.
    pub taylor_integrals: Rows<T>,
    /// Kept here so that it is computed once.
    pub underflow_scale: T,
    /// 1/Pₛ(1).
    pub inverse_end_value: T,
}

/// The tables that skip γ. They all start from the butterfly of the values at the stages.
#[derive(Debug)]
pub(crate) struct NodalTables<T> {
    /// The entries of `leading` in one row: γ₀ takes the even lanes, and γ₁ the odd ones.
    pub leading_weights: Rows<T>,
    /// The projection followed by the integral, and by the second integral.
    stages: [Table<T>; 2],
}

impl<T: RealField> NodalTables<T> {
    #[cold]
    fn new(tables: &StageTables<T>) -> Box<Self> {
        let (lanes, s, projection) = (tables.nodes.width(), tables.method.s(), &tables.projection);
        let stages = [&tables.integral, &tables.second_integral].map(|integral| {
            Table::new(lanes, lanes, &|lane, source| {
                if lane % 2 != source % 2 {
                    return integral.entry(lane, source);
                }
                let term = |j| &integral.entry(lane, j) * &projection.entry(j, source);
                dense::sum((lane % 2..s).step_by(2).map(term))
            })
        });
        let mut leading_weights = Rows::zeros(1, lanes);
        for (lane, weight) in leading_weights.all_mut().iter_mut().enumerate() {
            *weight = projection.entry(lane % 2, lane).high;
        }
        Box::new(Self { leading_weights, stages })
    }

    #[inline(always)]
    pub fn stages(&self, is_second_order: bool) -> &Table<T> {
        &self.stages[usize::from(is_second_order)]
    }
}

/// A table's entries, lane by lane and then by coefficient.
type ByLane<T> = Vec<Vec<Compensated<T>>>;

impl<T: RealField> StageTables<T> {
    pub const TAYLOR_TERMS: usize = 8;

    #[inline(never)]
    pub fn shared(method: Hbvm) -> Arc<Self> {
        cache::shared::<T, _>([method.k(), method.s()], || Self::new(method))
    }

    /// Only where k is so near s that they save work.
    #[inline(always)]
    pub fn nodal(&self) -> Option<&NodalTables<T>> {
        let (k, s) = (self.method.k(), self.method.s());
        let saves_work = s > 4 && padded(k) < 2 * padded(s);
        saves_work.then(|| self.nodal.get_or_init(|| NodalTables::new(self)))
    }

    pub fn exact(&self, is_second_order: bool) -> &ExactTable {
        self.exact[usize::from(is_second_order)].get_or_init(|| {
            let integral = if is_second_order { &self.second_integral } else { &self.integral };
            let node = |lane: usize| {
                let [high, low] = [0, 1].map(|row| self.nodes.row(row)[lane].clone());
                Compensated { high, low }
            };
            let sizes = (self.method.k(), self.method.s());
            Box::new(ExactTable::new(sizes, [&self.projection, integral], &node, is_second_order))
        })
    }

    /// γ₀ and γ₁ of a padded row of values, with no care for the last bit.
    pub fn leading_terms(&self, values: &[T]) -> [T; 2] {
        let mut terms = [T::zero(), T::zero()];
        for (pair, [a, b]) in values.as_chunks::<2>().0.iter().enumerate() {
            terms[0] += self.leading.entry(0, 2 * pair).high * (a.clone() + b.clone());
            terms[1] += self.leading.entry(1, 2 * pair + 1).high * (a.clone() - b.clone());
        }
        terms
    }

    /// The same in twice the precision.
    pub fn precise_leading_terms(&self, values: &[T]) -> [Compensated<T>; 2] {
        [0, 1].map(|j| {
            let term = |(pair, [a, b]): (usize, &[T; 2])| {
                let part = Compensated::sum(a.clone(), if j == 0 { b.clone() } else { -b.clone() });
                &self.leading.entry(j, 2 * pair + j) * &part
            };
            dense::sum(values.as_chunks::<2>().0.iter().enumerate().map(term))
        })
    }

    fn new(method: Hbvm) -> Self {
        let (k, s) = (method.k(), method.s());
        let zero = Compensated::<T>::count(0);
        let mut lanes: Vec<_> =
            lower_nodes(k).into_iter().flat_map(|node| [node.clone(), node.mirrored()]).collect();
        let midpoint = Node { offset: zero.clone(), weight: zero.clone() };
        lanes.resize(padded(k), midpoint);

        let basis = Basis::new(s);
        // Lane by lane: the Pⱼ of its parity at the lower node of its pair, and zeros between them.
        let mut values: ByLane<T> = Vec::new();
        for node in lanes.iter().step_by(2) {
            let whole = basis.values(&node.offset);
            values.extend([0, 1].map(|parity| {
                let part = |j: usize| if j % 2 == parity { &whole[j] } else { &zero }.clone();
                (0..=s).map(part).collect()
            }));
        }
        // Integration is linear, so these are the even and the odd parts of the integrals.
        let once: ByLane<T> = values.iter().map(|values| basis.integrals(values)).collect();
        let twice = |once: &[_]| basis.integrals(&[once, std::slice::from_ref(&zero)].concat());
        let twice: ByLane<T> = once.iter().map(|once| twice(once)).collect();
        let weighted = |j: usize, lane: usize| &lanes[lane].weight * &values[lane][j];
        let projection = Table::new(s, lanes.len(), &weighted);
        let integral = Table::new(lanes.len(), s, &|lane, j| once[lane ^ 1][j].clone());
        let second_integral = Table::new(lanes.len(), s, &|lane, j| twice[lane][j].clone());
        let narrow = is_wide::<T>().then(|| {
            [(&integral, false), (&second_integral, true)]
                .map(|(integral, order)| NarrowTable::new((k, s), [&projection, integral], order))
        });
        let mut nodes = Rows::zeros(2, k);
        for (lane, node) in lanes.iter().enumerate() {
            let Compensated { high, low } = node.position();
            (nodes.row_mut(0)[lane], nodes.row_mut(1)[lane]) = (high, low);
        }
        let mut end_values = Rows::zeros(1, s);
        basis.evaluate(T::one(), &mut end_values.row_mut(0)[..s]);
        let mut taylor = Rows::zeros(padded(s), Self::TAYLOR_TERMS);
        for j in 0..s {
            let mut term = end_values.row(0)[j].clone();
            for (d, entry) in taylor.row_mut(j).iter_mut().enumerate().take(j + 1) {
                *entry = term.clone();
                term *=
                    exact::<T>(((j + d + 1) * (j - d)) as f64) / exact(((d + 1) * (d + 1)) as f64);
            }
        }
        let mut taylor_integrals = Rows::zeros(2, Self::TAYLOR_TERMS);
        for d in 0..Self::TAYLOR_TERMS {
            taylor_integrals.row_mut(0)[d] = ratio(1, d as i32 + 1);
            taylor_integrals.row_mut(1)[d] = ratio(1, (d as i32 + 1) * (d as i32 + 2));
        }
        Self {
            taylor,
            taylor_integrals,
            underflow_scale: underflow_scale(),
            method,
            narrow,
            nodes,
            leading: Table::new(4, lanes.len(), &|j, lane| {
                if j % 2 < s { weighted(j % 2, lane) } else { zero.clone() }
            }),
            projection,
            integral,
            second_integral,
            nodal: OnceBox::new(),
            exact: Default::default(),
            end_values,
            inverse_end_value: Compensated::<T>::count(2 * s + 1).sqrt().recip().high,
            basis,
        }
    }
}
