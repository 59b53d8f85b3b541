//! Numbers on their way in and out.

use hbvm::runtime::Precision;

use crate::*;

fn number(precision: &str, text: &str) -> Number {
    precision.parse::<Precision>().unwrap().parse(text).unwrap()
}

#[test]
fn a_precision_is_read_from_its_name() {
    for (name, bits) in [("f32", 24), ("f64", 53), ("dd", 105), ("16", 16), ("1024", 1024)] {
        let precision: Precision = name.parse().unwrap();
        assert_eq!((precision.to_string(), precision.bits()), (name.into(), bits));
    }
    for name in ["15", "1025", "", "f16", "-64"] {
        assert!(name.parse::<Precision>().unwrap_err().to_string().contains("16 to 1024"));
    }
}

#[test]
fn a_number_of_another_precision_means_its_text() {
    let task = task(OSCILLATOR, &[("precision", "200")]);
    for end in [0.1.into(), number("f32", "0.1"), number("199", "0.1"), number("900", "0.1")] {
        let mut run = task.start().unwrap();
        run.advance_to(end).unwrap();
        assert_eq!(run.time(), task.constant("1/10").unwrap());
    }
    let mut run = task.start().unwrap();
    assert!(run.advance_to(f64::NAN).unwrap_err().to_string().contains("not finite"));
    assert!(run.set_state(&[1.0.into()]).unwrap_err().to_string().contains("needs 2"));
}

#[test]
fn comparisons_are_exact() {
    // The nearest f64 to a tenth is above it, and the nearest f32 further still.
    let ascending = [
        number("f32", "-inf"),
        number("20", "-1e400"),
        number("300", "0.1"),
        number("f64", "0.1"),
        number("f32", "0.1"),
        number("20", "1e400"),
        number("dd", "inf"),
    ];
    for (i, one) in ascending.iter().enumerate() {
        for (j, other) in ascending.iter().enumerate() {
            assert_eq!(one.partial_cmp(other), Some(i.cmp(&j)), "{one} and {other}");
        }
        assert_eq!(one.partial_cmp(&number("64", "NaN")), None);
    }
    assert_eq!(number("dd", "-0.5"), number("17", "-0.5"));
}

#[test]
fn differences_and_grids_keep_every_digit() {
    let [start, end] = ["1", "1.000000000000000000000000000000000000004"].map(|x| number("300", x));
    assert_eq!((end.to_f64(), end.since(&start)), (1.0, 4e-39));
    let offsets = [0, 1, 4, 6].map(|index| start.toward(&end, 5, index).since(&start));
    assert_eq!(offsets, [0.0, 1e-39, 4e-39, 6e-39]);
    assert_eq!(start.toward(&end, 0, 3), end);
    let third = number("100", "-0.33333333333333333333333333333");
    assert_eq!(
        format!("{:.3} {third:.2e} {:>6}", third.abs(), Number::from(0.5)),
        "0.333 -3.33e-1    0.5"
    );
}
