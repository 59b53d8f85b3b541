//! Floats of any width in each command, and a study of a ladder of them.

use hbvm::{ComplexField, Float};

use crate::*;

#[test]
fn a_run_has_the_digits_of_its_width_and_resumes_bit_for_bit() {
    let folder = Folder::new();
    folder.write("o.toml", OSCILLATOR);
    // Either side of the change of storage.
    for bits in [17, 256, 257] {
        let run = format!("run o.toml --precision {bits} --stops 1");
        let whole = folder.json(&format!("{run} --t-end 2"));
        let q: Float<320> = whole["state"][0].as_str().unwrap().parse().unwrap();
        let error = f64::from(q - Float::from(2).cos()).abs();
        assert!(error < 2f64.powi(5 - bits) && error > 2f64.powi(-12 - bits), "{error:e}");
        assert_eq!(whole["precision"], bits.to_string());

        folder.run(0, &format!("{run} --t-end 1 --checkpoint c{bits}"));
        assert_eq!(folder.json(&format!("resume c{bits} --t-end 2"))["state"], whole["state"]);
    }
    for bits in ["15", "1025", "64.5"] {
        assert!(folder.run(2, &format!("run o.toml --precision {bits}")).1.contains("16 to 1024"));
    }
}

#[test]
fn threads_share_the_width() {
    let folder = Folder::new();
    let ensemble = "ensemble kepler --t-end 1 --members 3 --perturb 0.1 --seed 1 --precision 70";
    folder.run(0, &format!("{ensemble} --threads 1 --out one.csv"));
    folder.run(0, &format!("{ensemble} --threads 3 --out three.csv"));
    assert_eq!(folder.read("one.csv"), folder.read("three.csv"));
    let errors: Vec<_> = folder.rows("three.csv").iter().map(|row| row[8]).collect();
    assert!(errors.iter().all(|&error| error < 1e-19) && errors.iter().any(|&e| e > 1e-23));
}

#[test]
fn the_bits_that_a_study_names_are_enough() {
    let folder = Folder::new();
    folder.write("o.toml", OSCILLATOR);
    let options = "--target 1e-45 --precisions 20,f64,dd --methods 2:1 --steps 50 --max-step 3";
    let text = folder.run(0, &format!("study o.toml --out s {options}")).0;
    assert!(text.contains("in 128 bits") && !text.contains("at most"), "{text}");
    assert!(folder.read("s/error-bits.svg").contains("Cost against bits"));

    let answer = text.split("needs about ").nth(1).and_then(|rest| rest.split(' ').next());
    let bits: usize = answer.unwrap().parse().unwrap();
    // 10⁻⁴⁵ is 2⁻¹⁴⁹·⁵, and an oscillator loses little.
    assert!((150..162).contains(&bits), "{text}");
    let end = folder.json(&format!("run o.toml --precision {bits}"));
    let q: Float<320> = end["state"][0].as_str().unwrap().parse().unwrap();
    assert!(f64::from(q - Float::from(10).cos()).abs() < 1e-45);
}

#[test]
fn a_study_goes_on_where_a_precision_overflows() {
    let folder = Folder::new();
    folder.write("o.toml", &OSCILLATOR.replace("(p^2 + w^2*q^2)/2", "p^2/2e50 + 1e50*q^2/2"));
    let text =
        folder.run(0, "study o.toml --out s --precisions f32,f64 --methods 4:2 --steps 50").0;
    assert!(text.contains("3 runs, of which 1 failed") && text.contains("f32 failed"), "{text}");
    folder.run(2, "study o.toml --out s --t-end 1/0");
    folder.run(1, "study o.toml --out s --max-steps 1 --max-step 1");
}

/// The values at its stages are a million times the γ that they sum to.
#[test]
fn a_refined_step_damps_the_rounding_errors_of_a_stiff_chain() {
    let run = "run fpu -k 6 -s 3 --step 0.1 --solver newton --precision";
    let in_epsilons = |bits: i32| {
        let error = number(&Folder::new().json(&format!("{run} {bits}"))["energy_error"]);
        error * 2f64.powi(bits - 1)
    };
    // So few bits get the plain iteration.
    let (plain, refined) = (in_epsilons(56), in_epsilons(128));
    assert!(refined < 4.0 * plain, "{refined} ε against {plain}");
}
