//! What the command says of a run's health, and runs without an end time.

use crate::*;

const DIP: &str = "variables = ['x']\nequations = { x = '2*(t - 27)*x' }\ninitial = { x = 1 }\nrun = { t_end = 54 }";

#[test]
fn a_warning_is_told_once_and_listed_in_the_summary() {
    let folder = Folder::new();
    folder.write("dip.toml", DIP);
    let (out, told) = folder.run(0, "run dip.toml --json");
    let summary: Value = serde_json::from_str(&out).unwrap();
    let [warning] = &summary["warnings"].as_array().unwrap()[..] else { panic!("{out}") };
    assert_eq!(told.trim(), format!("warning: {}", warning.as_str().unwrap()));
    assert!(told.starts_with("warning: x ") && told.contains("underflow"));
    // The remedy that it names works.
    let wide = folder.json("run dip.toml --precision 64");
    assert_eq!(wide["warnings"], serde_json::json!([]));
    assert_near(&[number(&wide["state"][0])], &[1.0], 1e-14);
}

#[test]
fn the_log_of_attempts_ends_with_the_one_that_failed() {
    let folder = Folder::new();
    folder.write("ball.toml", &BALL.replace("t_end = 2.6", "t_end = 2.6, attempt_log = 'log.csv'"));
    for _ in 0..2 {
        let summary = folder.json("run ball.toml");
        let attempts = number(&summary["steps"]) + number(&summary["rejections"]);
        assert_eq!(folder.column("log.csv", "length").len() as f64, attempts);
    }
    folder.write("log.csv", "my,data\n");
    folder.run(2, "run ball.toml");
    folder.write("up.toml", BLOW_UP);
    folder.run(1, "run up.toml --attempt-log log.csv");
    let log = folder.read("log.csv");
    assert!(log.contains(",y,accepted\n") && log.lines().last().unwrap().contains("singularity"));
}

#[test]
fn an_infinite_end_time_needs_an_event_that_stops() {
    let folder = Folder::new();
    folder.write("spring.toml", &OSCILLATOR.replace("t_end = 10", "t_end = 'inf'"));
    let quarter = std::f64::consts::FRAC_PI_2;
    for (options, time) in [
        ("--checkpoint saved --plot plot.svg --times 1 --out rows.csv", quarter),
        ("--t-end -inf --precision 100", -quarter),
        ("--step 0.25 --lyapunov", quarter),
    ] {
        let summary = folder.json(&format!("run spring.toml --stop-at q {options}"));
        assert_near(&[number(&summary["t"])], &[time], 1e-15);
    }
    assert_near(&[number(&folder.json("resume saved")["t"])], &[3.0 * quarter], 1e-14);
    for (arguments, cause) in [
        ("run spring.toml", "an event that stops"),
        ("resume saved --stop-at=", "an event that stops"),
        ("run spring.toml --stop-at q --steps 10", "finite"),
        ("run spring.toml --stop-at q --samples 10 --out rows.csv", "finite"),
    ] {
        let (_, message) = folder.run(2, arguments);
        assert!(message.contains(cause), "{message}");
    }
    // No word is reserved.
    folder.write("named.toml", &OSCILLATOR.replace("w = 1", "w = 1, inf = 3"));
    assert_eq!(number(&folder.json("run named.toml --t-end inf")["t"]), 3.0);
}

#[test]
fn every_command_warns_of_a_decimal_comma() {
    let folder = Folder::new();
    folder.write("o.toml", &OSCILLATOR.replace("w^2*q^2", "max(q - 0,5, 0)^4"));
    for command in [
        "run o.toml",
        "verify o.toml",
        "ensemble o.toml --members 1 --perturb 0 --out e.csv",
        "study o.toml --precisions f64 --methods 2:2 --steps 40 --t-end 0.1 --out s",
    ] {
        let told = folder.command(command).output().unwrap().stderr;
        assert_eq!(String::from_utf8_lossy(&told).matches("o.toml:4:").count(), 1, "{command}");
    }
    assert_eq!(folder.json("run o.toml")["warnings"].as_array().unwrap().len(), 1);
    let listed =
        folder.command("run kepler --t-end 3 --out - --times").arg("0,5, 1,5").output().unwrap();
    assert!(String::from_utf8_lossy(&listed.stderr).contains("decimal"));
}

#[test]
fn a_tolerance_that_changes_nothing_says_what_would() {
    let folder = Folder::new();
    let told = folder.run(0, "run kepler --t-end 30 --tol 1e-3").1;
    let remedy = told.split_once("as with ").unwrap().1.trim();
    let work = |options: &str| {
        number(&folder.json(&format!("run kepler --t-end 30 {options}"))["evaluations"])
    };
    assert!(
        work("--tol 1e-3") == work("") && work(&format!("--tol 1e-3 {remedy}")) < work("") * 0.75
    );
    assert_eq!(folder.run(0, &format!("run kepler --t-end 30 --tol 1e-3 {remedy}")).1, "");
}

#[test]
fn the_exponents_bring_their_warning_to_the_summary() {
    let folder = Folder::new();
    folder.write("d.toml", "variables = ['x', 'y']\nequations = { x = '-x', y = '-100*(y - x)' }\ninitial = { x = 1, y = 0 }");
    let summary = folder.json("run d.toml --t-end 9 --lyapunov --step 0.5");
    assert!(summary["warnings"][0].as_str().unwrap().contains("does not resolve"));
}

#[test]
fn a_tiny_time_has_an_exponent() {
    let told = Folder::new().run(1, "run kepler --t-end 1e-200 --steps 5 --max-steps 2").1;
    assert!(told.contains("t = 4e-201,"), "{told}");
}
