//! Numbers and points to and from their text.

use super::{CheckpointError as Error, record};
use crate::scalar::{self, Compensated, RealField, epsilon, format};
use crate::solver::Point;

pub(super) fn texts<T: RealField>(values: &[T]) -> Vec<String> {
    values.iter().map(format).collect()
}

pub(super) fn point_record<T: RealField>(point: &Point<T>) -> record::Point {
    let time = [&point.time.high, &point.time.low].map(format);
    record::Point { time, state: texts(&point.state), low: texts(&point.low) }
}

pub(super) fn number<T: RealField>(text: &str) -> Result<T, Error> {
    scalar::parse(text).map_err(|error| Error::Malformed(error.to_string()))
}

pub(super) fn finite<T: RealField>(text: &str) -> Result<T, Error> {
    let value = number::<T>(text)?;
    value
        .is_finite()
        .then_some(value)
        .ok_or_else(|| Error::Malformed(format!("a time or a state is {text:.40}")))
}

pub(super) fn optional<T: RealField>(text: &Option<String>) -> Result<Option<T>, Error> {
    text.as_deref().map(number).transpose()
}

pub(super) fn numbers<T: RealField, const N: usize>(texts: &[String; N]) -> Result<[T; N], Error> {
    let values = vector(texts, N)?;
    Ok(std::array::from_fn(|index| T::clone(&values[index])))
}

pub(super) fn vector<T: RealField>(texts: &[String], length: usize) -> Result<Vec<T>, Error> {
    check_length(texts.len(), length)?;
    texts.iter().map(|text| number(text)).collect()
}

pub(super) fn check_length(found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Mismatch("size of system")) }
}

pub(super) fn time<T: RealField>(texts: &[String; 2]) -> Result<Compensated<T>, Error> {
    Ok(Compensated { high: finite(&texts[0])?, low: finite(&texts[1])? })
}

pub(super) fn point<T: RealField>(
    point: &record::Point,
    dimension: usize,
) -> Result<Point<T>, Error> {
    let [state, low] = [&point.state, &point.low].map(|texts| {
        check_length(texts.len(), dimension)?;
        texts.iter().map(|text| finite(text)).collect::<Result<Vec<T>, _>>()
    });
    let (time, state, low) = (time::<T>(&point.time)?, state?, low?);
    // A low part holds a few roundings at most.
    if time.low.clone().abs() > time.high.clone().abs() * epsilon::<T>().sqrt() {
        return Err(Error::Malformed("the two parts of a time do not fit together".into()));
    }
    Ok(Point { time, state, low })
}
