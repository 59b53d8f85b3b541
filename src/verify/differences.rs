//! Finite differences that know their own uncertainty.

use crate::scalar::{RealField, epsilon, exact, precision_bits};

/// The most step lengths tried, each twice the one before.
const LEVELS: usize = 16;
/// The uncertainty is this multiple of the estimated error.
const CAUTION: f64 = 8.0;

#[derive(Clone, Debug)]
pub(super) struct Derivative<T> {
    pub value: T,
    pub doubt: T,
}

/// The derivative of each result of `function` with respect to argument `index`, whose typical
/// size is `scale`. `None` if the function is not defined around `point`.
pub(super) fn differentiate<T: RealField>(
    function: &mut impl FnMut(&[T]) -> Option<Vec<T>>,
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
    let finest = precision_bits::<T>() as i32 * 2 / 5;
    let steps =
        (3..=finest).rev().take(LEVELS).map(|halvings| scale.clone() * exact(2f64.powi(-halvings)));
    let levels: Vec<_> = steps.map_while(&mut central).collect();

    let best = |result: usize| {
        let fourth_order = |pair: &[Vec<Derivative<T>>]| {
            let (fine, coarse) = (&pair[0][result], &pair[1][result]);
            let value =
                fine.value.clone() + (fine.value.clone() - coarse.value.clone()) / exact(3.0);
            Derivative { value, doubt: fine.doubt.clone() }
        };
        let mut best: Option<Derivative<T>> = None;
        for near in levels.windows(2).map(fourth_order).collect::<Vec<_>>().windows(3) {
            let gap = |other: &Derivative<T>| (other.value.clone() - near[1].value.clone()).abs();
            let doubt = (gap(&near[0]).max(gap(&near[2])) + near[1].doubt.clone()) * exact(CAUTION);
            match &best {
                // A longer step may agree with its neighbours by missing a narrow feature.
                Some(best) if doubt > best.doubt.clone() * exact(1024.0) => break,
                Some(best) if doubt >= best.doubt => {}
                _ => best = Some(Derivative { value: near[1].value.clone(), doubt }),
            }
        }
        best
    };
    (0..levels.first()?.len()).map(best).collect()
}
