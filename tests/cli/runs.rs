//! `hbvm run`.

use std::process::Stdio;

use crate::*;

#[test]
fn options_override_the_file_and_may_be_formulas() {
    let folder = Folder::new();
    folder.write(
        "o.toml",
        &OSCILLATOR.replace("t_end = 10", "t_end = 10, step = 0.5, s = 3, precision = 'f32'"),
    );
    let summary = folder.json("run o.toml");
    assert_eq!(
        (&summary["steps"], &summary["s"], &summary["precision"]),
        (&20.into(), &3.into(), &"f32".into())
    );

    let summary = folder
        .json("run o.toml --precision dd -s 2*8 --steps 1e1 --t-end -pi/3 --set w=1/2 --set q=2");
    assert_eq!(summary["steps"], 10);
    assert!(
        summary["state"][0].as_str().unwrap().starts_with("1.732050807568877293527446341505"),
        "{summary}"
    );
    assert!(number(&summary["energy_error"]) < 1e-30 && summary["solver"] == "fixed-point");
}

#[test]
fn samples_events_and_plots() {
    let folder = Folder::new();
    folder.write("<o>&.toml", OSCILLATOR);
    let plain = folder.json("run <o>&.toml");
    assert_eq!(
        folder.json("run <o>&.toml --samples 11 --out a.csv --plot a.svg")["state"],
        plain["state"]
    );
    assert!(folder.read("a.csv").starts_with("t,q,p,energy_error\n0,1,0,0\n"));
    let rows = folder.rows("a.csv");
    assert!(
        rows.len() == 11
            && (0..)
                .zip(&rows)
                .all(|(t, row)| row[0] == f64::from(t) && (row[1] - row[0].cos()).abs() < 1e-14)
    );
    let plot = folder.read("a.svg");
    assert!(plot.contains("&lt;o&gt;&amp;.toml") && plot.contains("1e-16"));

    folder.run(0, "run <o>&.toml --event q --direction rising --t-end 12 --out e.csv");
    let halves: Vec<_> =
        folder.rows("e.csv").iter().map(|row| row[0] / std::f64::consts::PI).collect();
    assert!(halves.len() == 2 && (halves[0] - 1.5).abs() + (halves[1] - 3.5).abs() < 1e-14);

    folder.run(0, "run henon-heiles -s 2 --step 0.1 --plot long.svg");
    assert!((1..2_000_000).contains(&folder.read("long.svg").len()));
}

#[test]
fn a_failed_run_says_when_and_keeps_its_rows() {
    let folder = Folder::new();
    let message =
        folder.run(1, "run fpu -k 6 -s 3 --step 5e-4 --solver fixed-point --guess zero").1;
    assert!(message.contains("t = 0") && message.contains("Newton-type"), "{message}");
    folder.write("b.toml", BLOW_UP);
    folder.run(1, "run b.toml --samples 21 --out b.csv");
    let rows = folder.rows("b.csv");
    assert!(rows.len() >= 10 && (rows[9][1] - 10.0).abs() < 1e-12);
    assert_eq!(folder.json("run b.toml --t-end 0.5")["energy_error"], Value::Null);
}

#[test]
fn bad_arguments_end_with_status_2_and_touch_nothing() {
    let folder = Folder::new();
    folder.write("o.toml", OSCILLATOR);
    folder.write("bad.toml", &OSCILLATOR.replace("w^2*q^2", "2q"));
    folder.write("both.toml", &OSCILLATOR.replace("t_end = 10", "t_end = 1, step = 1, tol = 0.1"));
    folder.write("kept.csv", "precious");
    for (arguments, cause) in [
        ("keplr", "kepler"),
        ("bad.toml", "bad.toml:4"),
        ("both.toml", "only one"),
        ("o.toml -k 2 -s 3", "HBVM(2,3)"),
        ("o.toml -k 1.5", "whole number"),
        ("o.toml --step 0", "zero"),
        ("o.toml --step 1/0", "--step"),
        ("o.toml --step 1 --tol 0.1", "--tol"),
        ("o.toml --solver splitting -s 7", "s <= 6"),
        ("o.toml --solver magic", "blended"),
        ("o.toml --precision f16", "dd"),
        ("o.toml --set v=1", "`v`"),
        ("o.toml --event r", "`r`"),
        ("o.toml --samples 1", "--samples"),
        ("o.toml --plot o.toml", "twice"),
        ("o.toml --checkpoint no/such/folder", "cannot write"),
    ] {
        let message = folder.run(2, &format!("run {arguments} --out kept.csv")).1;
        assert!(message.contains(cause), "{arguments}: {message}");
    }
    assert_eq!(
        (folder.read("kept.csv"), folder.read("o.toml")),
        ("precious".into(), OSCILLATOR.into())
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_a_plain_message() {
    let message = Folder::new().run(1, "run kepler --out /dev/full").1;
    assert!(message.starts_with("error: cannot write /dev/full") && message.lines().count() == 1);
}

#[test]
fn a_closed_pipe_is_a_quiet_end() {
    let folder = Folder::new();
    let mut child = folder
        .command("run kepler --out -")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
#[cfg(target_os = "linux")]
fn machine_code_can_be_turned_off_alone() {
    let folder = Folder::new();
    folder.write("o.toml", &OSCILLATOR.replace("w^2*q^2", "exp(sin(q))"));
    let rows = |kernels: &str| {
        let mut command = Command::new("strace");
        command.args(["-o", "calls", "-e", "trace=mprotect", env!("CARGO_BIN_EXE_hbvm")]);
        command.args(["run", "o.toml", "--out", "-"]).env("HBVM_KERNELS", kernels);
        let output =
            command.current_dir(&folder.0).output().ok().filter(|it| it.status.success())?;
        Some((output.stdout, folder.read("calls").contains("PROT_EXEC")))
    };
    let Some((usual, has_machine_code)) = rows("") else {
        return eprintln!("skipped: strace is missing, or may not trace here");
    };
    #[cfg(target_arch = "x86_64")]
    assert_eq!(
        has_machine_code,
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
    );
    #[cfg(not(target_arch = "x86_64"))]
    assert!(!has_machine_code);
    assert!(rows("interpreted") == Some((usual, false)));
    assert!(rows("portable").is_some_and(|(_, has_machine_code)| !has_machine_code));
}
