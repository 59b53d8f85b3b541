//! Finite differences that know their own uncertainty.

use crate::scalar::{RealField, epsilon, exact, precision_bits};

/// The most step lengths tried.
const LEVELS: usize = 14;
/// From each to the next. With a ratio of 2, rounding errors would often repeat, and look like
/// agreement.
const RATIO: f64 = 2.203125;
/// The uncertainty is this multiple of the estimated error.
const CAUTION: f64 = 8.0;

#[derive(Clone, Debug)]
pub(super) struct Derivative<T> {
    pub value: T,
    pub doubt: T,
}

/// `None` where it is not defined.
type Function<'f, T> = dyn FnMut(&[T]) -> Option<Vec<T>> + 'f;

/// The steps, as shares of the argument's scale.
fn shares<T: RealField>() -> impl Iterator<Item = f64> {
    let finest = 2f64.powi(-(precision_bits::<T>() as i32 * 2 / 5));
    let shares = std::iter::successors(Some(finest), |share| Some(share * RATIO));
    shares.take(LEVELS).take_while(|share| *share < 0.25)
}

/// The derivative of each result of `function` with respect to argument `index`, whose typical
/// size is `scale`. `None` if the function is not defined around `point`.
pub(super) fn differentiate<T: RealField>(
    function: &mut Function<'_, T>,
    point: &[T],
    index: usize,
    scale: &T,
) -> Option<Vec<Derivative<T>>> {
    // Central differences, each with what the rounding of the results can do to it.
    let mut central = |step: T| {
        let [(above, x), (below, y)] = [step.clone(), -step].map(|step| {
            let mut moved = point.to_vec();
            moved[index] += step;
            (
                function(&moved).filter(|values| values.iter().all(T::is_finite)),
                moved[index].clone(),
            )
        });
        let width = x - y;
        let pairs = above?.into_iter().zip(below?).map(|(a, b)| Derivative {
            doubt: (a.clone().abs() + b.clone().abs()) * epsilon() / width.clone(),
            value: (a - b) / width.clone(),
        });
        Some(pairs.collect::<Vec<_>>())
    };
    let levels: Vec<_> =
        shares::<T>().map_while(|share| central(scale.clone() * exact(share))).collect();
    let fourth_order = |fine: &Derivative<T>, coarse: &Derivative<T>| Derivative {
        value: fine.value.clone()
            + (fine.value.clone() - coarse.value.clone()) / exact(RATIO * RATIO - 1.0),
        doubt: fine.doubt.clone(),
    };
    let best = |result: usize| {
        let estimates = levels.windows(2).map(|two| fourth_order(&two[0][result], &two[1][result]));
        most_certain(&estimates.collect::<Vec<_>>())
    };
    (0..levels.first()?.len()).map(best).collect()
}

/// Judges each of the `estimates`, whose steps grow, by its neighbours.
fn most_certain<T: RealField>(estimates: &[Derivative<T>]) -> Option<Derivative<T>> {
    let (mut best, mut noise) = (None::<Derivative<T>>, T::zero());
    for near in estimates.windows(3) {
        let gap = |other: &Derivative<T>| (other.value.clone() - near[1].value.clone()).abs();
        // Cancellation inside the function shows as gaps, which shrink only as the step grows.
        noise = (noise / exact(RATIO)).max(gap(&near[0])).max(gap(&near[2]));
        let doubt = (noise.clone() + near[1].doubt.clone()) * exact(CAUTION);
        match &best {
            // A longer step may agree with its neighbours by missing a narrow feature.
            Some(best) if doubt > best.doubt.clone() * exact(1024.0) => break,
            Some(best) if doubt >= best.doubt => {}
            _ => best = Some(Derivative { value: near[1].value.clone(), doubt }),
        }
    }
    best
}

/// Steps of the wrong scale can be sure of a wrong value: short ones if a term is wholly lost to
/// rounding, as in 1 − cos q for a tiny q, and long ones if they span whole periods. This looks for
/// a scale at which result `result` agrees with `given`, sharply enough to rule out `doubted`.
pub(super) fn second_opinion<T: RealField>(
    function: &mut Function<'_, T>,
    (point, index, scale): (&[T], usize, &T),
    result: usize,
    (given, doubted): (&T, &T),
) -> Option<Derivative<T>> {
    let gap = (given.clone() - doubted.clone()).abs();
    let (finest, coarsest) = (shares::<T>().next()?, shares::<T>().last()?);
    let bits = precision_bits::<T>().min(400) as i32;
    (1..=12).flat_map(|count| [count, -count]).find_map(|count| {
        let other = scale.clone() * exact(2f64.powi(count * bits / 8));
        let found = differentiate(function, point, index, &other)?.swap_remove(result);
        let agrees = (found.value.clone() - given.clone()).abs() <= found.doubt;
        if !(agrees && found.doubt.clone() * exact(2.0) < gap) {
            return None;
        }
        // Long steps also average out a bounded term that `given` lacks. So the shorter steps are
        // right, unless the function's rounding is coarse enough to mislead them.
        let (short, long) = (scale.clone().min(other.clone()), scale.clone().max(other));
        let value = |x: &T| {
            let mut moved = point.to_vec();
            moved[index] = x.clone();
            Some(function(&moved)?.swap_remove(result))
        };
        let ends = [point[index].clone(), point[index].clone() + long * exact(coarsest)];
        let misleads =
            cancellation_jump(value, ends)? * exact(4.0) >= gap.clone() * short * exact(finest);
        (misleads == (count > 0)).then_some(found)
    })
}

/// A jump that cancellation leaves in a function between `ends`, beyond its ordinary rounding.
/// It keeps the half with the largest second difference, which vanishes where all is smooth.
fn cancellation_jump<T: RealField>(
    mut value: impl FnMut(&T) -> Option<T>,
    ends: [T; 2],
) -> Option<T> {
    let mut at = |x: T| Some((value(&x)?, x));
    let middle = |a: &(T, T), b: &(T, T)| (a.1.clone() + b.1.clone()) * exact(0.5);
    let bend =
        |[a, m, b]: &[(T, T); 3]| (a.0.clone() + b.0.clone() - m.0.clone() * exact(2.0)).abs();
    let [start, end] = ends.map(&mut at);
    let (start, end) = (start?, end?);
    let mut three = [start.clone(), at(middle(&start, &end))?, end];
    for _ in 0..2 * precision_bits::<T>() {
        let [a, m, b] = three.clone();
        if b.1.clone() - a.1.clone() <= m.1.clone().abs() * epsilon() * exact(256.0) {
            break;
        }
        let (left, right) = (at(middle(&a, &m))?, at(middle(&m, &b))?);
        let halves =
            [[a, left.clone(), m.clone()], [left, m.clone(), right.clone()], [m, right, b]];
        three = halves
            .into_iter()
            .reduce(|one, other| if bend(&other) > bend(&one) { other } else { one })?;
    }
    let [a, m, b] = three.clone();
    let slope = (b.0 - a.0) / (b.1 - a.1);
    let ordinary = (m.0.abs() + (m.1 * slope).abs()) * epsilon() * exact(16.0);
    Some((bend(&three) - ordinary).max(T::zero()))
}
