//! The method's coefficients in the layout that a sweep reads.

use std::sync::Arc;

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
    /// Only where k is so near s that they save work.
    pub nodal: Option<NodalTables<T>>,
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
    /// To (γ₀, γ₁, γ₀, γ₁).
    pub leading: Table<T>,
    /// Its entries in one row: γ₀ takes the even lanes, and γ₁ the odd ones.
    pub leading_weights: Rows<T>,
    /// The projection followed by the integral, and by the second integral.
    stages: [Table<T>; 2],
}

impl<T: RealField> NodalTables<T> {
    fn new(projection: &ByLane<T>, integrals: [&ByLane<T>; 2]) -> Self {
        let lanes = projection.len();
        let stages = integrals.map(|integral| {
            Table::new(lanes, lanes, &|lane, source| {
                if lane % 2 != source % 2 {
                    return integral[lane][source].clone();
                }
                let terms =
                    integral[lane].iter().zip(&projection[source]).skip(lane % 2).step_by(2);
                dense::sum(terms.map(|(a, b)| a * b))
            })
        });
        let leading = Table::new(4, lanes, &|j, lane| projection[lane][j % 2].clone());
        let mut leading_weights = Rows::zeros(1, lanes);
        for (lane, weight) in leading_weights.all_mut().iter_mut().enumerate() {
            *weight = projection[lane][lane % 2].high.clone();
        }
        Self { leading, leading_weights, stages }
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

    fn new(method: Hbvm) -> Self {
        let (k, s) = (method.k(), method.s());
        let zero = Compensated::<T>::count(0);
        let mut lanes: Vec<_> =
            lower_nodes(k).into_iter().flat_map(|node| [node.clone(), node.mirrored()]).collect();
        let midpoint = Node { offset: zero.clone(), weight: zero.clone() };
        lanes.resize(padded(k), midpoint);

        let basis = Basis::new(s);
        let values: Vec<_> = lanes.iter().map(|node| basis.values(&node.offset)).collect();
        let once: Vec<_> = values.iter().map(|values| basis.integrals(values)).collect();
        let twice: Vec<_> = once
            .iter()
            .map(|once| basis.integrals(&[once.as_slice(), std::slice::from_ref(&zero)].concat()))
            .collect();

        // The part of a column that is even (or odd) about the midpoint, at the lower node.
        let part = |columns: &[Vec<Compensated<T>>], lane: usize, j: usize, even: bool| {
            let (lower, upper) = (&columns[lane & !1][j], &columns[lane | 1][j]);
            if even { lower + upper } else { lower - upper }.half()
        };
        let tabulate = |entry: &dyn Fn(usize, usize) -> Compensated<T>| -> ByLane<T> {
            (0..lanes.len()).map(|lane| (0..s).map(|j| entry(lane, j)).collect()).collect()
        };
        let projection = tabulate(&|lane, j| {
            let entry = &lanes[lane].weight * &values[lane & !1][j];
            if j % 2 == lane % 2 { entry } else { zero.clone() }
        });
        let integral = tabulate(&|lane, j| part(&once, lane, j, lane % 2 == 1));
        let second_integral = tabulate(&|lane, j| part(&twice, lane, j, lane % 2 == 0));
        let narrow = is_wide::<T>().then(|| {
            let weighted = tabulate(&|lane, j| &lanes[lane].weight * &values[lane][j]);
            [&once, &twice].map(|integrals| NarrowTable::new(k, &weighted, integrals))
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
            projection: Table::new(s, lanes.len(), &|j, lane| projection[lane][j].clone()),
            integral: Table::new(lanes.len(), s, &|lane, j| integral[lane][j].clone()),
            second_integral: Table::new(lanes.len(), s, &|lane, j| {
                second_integral[lane][j].clone()
            }),
            nodal: (s > 4 && lanes.len() < 2 * padded(s))
                .then(|| NodalTables::new(&projection, [&integral, &second_integral])),
            end_values,
            inverse_end_value: Compensated::<T>::count(2 * s + 1).sqrt().recip().high,
            basis,
        }
    }
}
