//! The occurrences of one event within the last step.
//!
//! The switches inside its function divide the step into smooth pieces. The event occurs at a zero
//! within a piece, and at a switch where the function changes sign, reaches zero or leaves it.

use super::along::Along;
use super::pieces::Piece;
use crate::Error;
use crate::integrator::crossing::{Bracket, Sample, is_bracket, narrow, polish};
use crate::scalar::{RealField, epsilon, exact};
use crate::system::probe::POINTS;

/// The longest part of a step that one sample of a closure covers, since no guard shows its features.
const OPAQUE_PART: f64 = 0.375;

/// An occurrence within the last step.
#[derive(Clone)]
pub(super) struct Crossing<T> {
    pub fraction: T,
    /// Of g, in the direction of the run.
    pub heads_up: bool,
    /// The row whose zero it is, g's own or a switch's, and whether that rises.
    pub surface: (usize, bool),
}

/// One on the polynomial, and the slope of its row there.
pub(super) type Guess<T> = (Crossing<T>, T);

/// Finds occurrences on the step's polynomial, then locates them on the solution itself.
pub(super) struct Search<T> {
    /// Up to where the polynomial has been searched, and how much of it the next sample covers.
    from: T,
    window: T,
    piece: Piece<T>,
    ahead: Option<Guess<T>>,
    /// Up to where the solution has been searched.
    lowest: T,
    has_found: bool,
}

impl<T: RealField> Search<T> {
    pub fn new(along: &mut Along<'_, '_, '_, T>) -> Result<Self, Error> {
        let (from, piece) = (T::zero(), Piece::before_first(along));
        let mut search = Self {
            from,
            window: T::one(),
            piece,
            ahead: None,
            lowest: T::zero(),
            has_found: false,
        };
        search.ahead = search.guess(along)?;
        Ok(search)
    }

    fn guess(&mut self, along: &mut Along<'_, '_, '_, T>) -> Result<Option<Guess<T>>, Error> {
        let (own, widest) =
            (along.own_row(), exact::<T>(if along.is_opaque() { OPAQUE_PART } else { 1.0 }));
        loop {
            while self.from < self.piece.end {
                let window = self.window.clone().min(widest.clone());
                let to = (self.from.clone() + window.clone()).min(self.piece.end.clone());
                let found = along.first_crossing(own..own + 1, [&self.from, &to])?;
                let Some(Bracket { ends: [start, end], .. }) = found else {
                    (self.from, self.window) = (to, window * exact(4.0));
                    continue;
                };
                // The next zero is likely to show at the same resolution.
                let width = end.x.clone() - start.x.clone();
                (self.from, self.window) =
                    (end.x.clone(), width.clone().max(epsilon()) * exact(POINTS as f64));
                if !start.value.is_zero() {
                    let heads_up = start.value < T::zero();
                    let slope = (end.value.clone() - start.value.clone()) / width;
                    let [_, fraction] = narrow(&mut |x| along.value(own, x), [start, end])?;
                    return Ok(Some((
                        Crossing { fraction, heads_up, surface: (own, heads_up) },
                        slope,
                    )));
                }
            }
            if self.piece.occurrence.is_some() || self.piece.next >= T::one() {
                return Ok(self.piece.occurrence.take());
            }
            self.from = self.piece.next.clone();
            self.piece = Piece::starting_at(along, &self.from)?;
        }
    }

    /// The next occurrence that counts.
    pub fn next(&mut self, along: &mut Along<'_, '_, '_, T>) -> Result<Option<Crossing<T>>, Error> {
        while let Some((guess, slope)) = self.ahead.take() {
            self.ahead = self.guess(along)?;
            let halfway =
                |next: &Guess<T>| (next.0.fraction.clone() + guess.fraction.clone()) * exact(0.5);
            let highest = self.ahead.as_ref().map_or_else(T::one, halfway);
            let limits = [std::mem::replace(&mut self.lowest, highest.clone()), highest];
            if along.counts(guess.heads_up)
                && let Some(fraction) = polish(
                    &mut |x| along.accurate(guess.surface.0, x),
                    (guess.fraction.clone(), slope),
                    limits,
                )?
                && !fraction.is_zero()
            {
                self.has_found = true;
                return Ok(Some(Crossing { fraction, ..guess }));
            }
        }
        // However crude the polynomial is, the signs at the ends may prove a crossing.
        let (own, [start, end]) = (along.own_row(), along.ends(along.own_row()));
        let heads_up = start < T::zero();
        let is_proven = is_bracket(&start, &end) && !along.touches_switch();
        if self.has_found || !is_proven || !along.counts(heads_up) {
            return Ok(None);
        }
        self.has_found = true;
        let whole = [Sample { x: T::zero(), value: start }, Sample { x: T::one(), value: end }];
        let [_, fraction] = narrow(&mut |x| along.accurate(own, x), whole)?;
        Ok(Some(Crossing { fraction, heads_up, surface: (own, heads_up) }))
    }
}
