//! What the command says of a run.

use crate::*;

#[test]
fn no_two_columns_share_a_name() {
    let folder = Folder::new();
    folder.write(
        "n.toml",
        "variables = ['energy_error', 'energy_error_', 'u[1,2]']\nrun = { t_end = 1 }\n\
         equations = { energy_error = 1, energy_error_ = 2, u = 3 }\n\
         initial = { energy_error = 0, energy_error_ = 0, u = 0 }",
    );
    assert!(
        folder.run(0, "run n.toml --samples 2 --out o.csv").1.contains("yours is energy_error__")
    );
    let header = "t,energy_error__,energy_error_,\"u[0,0]\",\"u[0,1]\",energy_error\n";
    assert!(folder.read("o.csv").starts_with(header));
    assert_near(&folder.column("o.csv", "u[0,1]"), &[0.0, 3.0], 1e-15);
}

#[test]
fn no_text_of_a_file_controls_the_terminal() {
    let folder = Folder::new();
    let escapes = r"\u001b[31m\u0007\u009b\u202e";
    let setting =
        |key| OSCILLATOR.replace("t_end = 10", &format!("t_end = 1, {key} = \"{escapes}\""));
    let event = BALL.replace("floor", escapes);
    for (text, arguments) in [
        (setting("solver"), "run o.toml"),
        (setting("out"), "run o.toml"),
        (setting("out"), "run o.toml --json"),
        (event.clone(), "run o.toml --event-log -"),
        (event, "ensemble o.toml --members 1 --perturb 0 --out -"),
        (format!("# \u{9b}\u{202e}{OSCILLATOR}"), "problems o.toml"),
    ] {
        folder.write("o.toml", &text);
        let output = folder.command(arguments).output().unwrap();
        let shown = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(
            !shown.contains(['\u{1b}', '\u{7}', '\u{9b}', '\u{202e}']) && shown.contains("9b"),
            "{shown:?}"
        );
    }
}

#[test]
fn lyapunov_exponents_join_the_summary_of_the_same_run() {
    let folder = Folder::new();
    // A circle attracts at the rate 2, since r' = r(1 − r²).
    folder.write(
        "c.toml",
        "variables = ['x', 'y']\ninitial = { x = 0.1, y = 0 }\nrun = { t_end = '30 + 4*pi' }\n\
         equations = { x = 'x*(1 - x^2 - y^2) - y', y = 'y*(1 - x^2 - y^2) + x' }",
    );
    let summary = folder.json("run c.toml --lyapunov --transient 30");
    let exponents: Vec<_> = summary["lyapunov"].as_array().unwrap().iter().map(number).collect();
    assert_near(&exponents, &[0.0, -2.0], 1e-12);
    assert_eq!(summary["state"], folder.json("run c.toml")["state"]);
    assert_eq!(
        folder.run(0, "run c.toml --lyapunov --exponents 1").0.matches("Lyapunov").count(),
        1
    );

    // Each kick triples what the flow then shrinks by e.
    let kicked = "variables = ['x']\ninitial = { x = 0 }\nequations = { x = '-x' }\n\
                  events = [{ when = 'mod(t - 0.5, 1)', set = { x = '3*x' } }]";
    folder.write("k.toml", kicked);
    let exponent = number(&folder.json("run k.toml --t-end 9 --lyapunov")["lyapunov"][0]);
    assert_near(&[exponent], &[3f64.ln() - 1.0], 1e-14);
    for (arguments, cause) in
        [("c.toml --exponents 3", "dimension"), ("c.toml --transient 99", "longer")]
    {
        assert!(
            folder.run(2, &format!("run {arguments} --lyapunov --out o.csv")).1.contains(cause)
        );
    }
    assert!(!folder.path("o.csv").exists());
}

#[test]
fn an_energy_that_is_zero_or_driven_gives_no_false_error() {
    let folder = Folder::new();
    let with = |energy| OSCILLATOR.replace("(p^2 + w^2*q^2)/2", energy);
    // A parabolic orbit, whose H is 2e-16 after rounding.
    folder.write("zero.toml", &with("p^2/2 - 1/q"));
    let summary = folder.json("run zero.toml --set p=sqrt(2) --out o.csv");
    assert!(number(&summary["energy_error"]) < 1e-15 && summary["time_dependent"] == false);
    assert_eq!(summary["energy_error"], summary["energy_error_absolute"]);
    assert!(folder.column("o.csv", "energy_error").iter().all(|error| *error < 1e-15));

    // H = p²/2 − tq from rest at q = 1 has p = t²/2 and q = 1 + t³/6, so it is −8/3 at t = 2.
    folder.write("driven.toml", &with("p^2/2 - t*q"));
    let summary = folder.json("run driven.toml --t-end 2");
    assert_near(&[number(&summary["energy_error_absolute"])], &[8.0 / 3.0], 1e-14);
    let ensemble = "ensemble driven.toml --members 2 --perturb 0.1 --out e.csv";
    assert!(summary["time_dependent"] == true && folder.json(ensemble)["time_dependent"] == true);
    for text in [folder.run(0, "run driven.toml").0, folder.run(0, ensemble).0] {
        assert!(text.contains("H depends on time") && !text.contains("energy error"), "{text}");
    }
}

#[test]
fn a_run_that_cannot_start_or_be_found_says_so() {
    let folder = Folder::new();
    folder.write(
        "s.toml",
        "variables = ['x']\nequations = { x = '1 + sqrt(-x)' }\ninitial = { x = 0 }",
    );
    for precision in ["f32", "f64"] {
        folder.run(1, &format!("run s.toml --t-end 1 --precision {precision}"));
    }
    assert_eq!(folder.run(2, "resume absent.ckpt").1.matches("absent.ckpt").count(), 1);
}
