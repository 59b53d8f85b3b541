//! `--checkpoint` and `hbvm resume`.

use std::time::Duration;

use crate::*;

/// Starts a run, and waits until it has a checkpoint and has written rows since.
fn started(folder: &Folder, arguments: &str) -> std::process::Child {
    let mut child = folder.command(arguments).stderr(std::process::Stdio::null()).spawn().unwrap();
    while folder.read("run.ckpt").is_empty() || folder.read("run.csv").len() < 10_000 {
        assert!(child.try_wait().unwrap().is_none(), "the run ended too soon");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
#[cfg(unix)]
fn an_interrupted_or_killed_run_resumes_bit_for_bit() {
    for (signal, status) in [("-INT", Some(130)), ("-KILL", None)] {
        let folder = Folder::new();
        // From rest the system has no time scale, and the first step would depend on the end time.
        folder.write("o.toml", OSCILLATOR.replace("p = 0", "p = 1").as_str());
        // It is far from its end when the signal comes.
        let mut child = started(
            &folder,
            "run o.toml --set w=2 --t-end 1e9 --out run.csv --checkpoint run.ckpt",
        );
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill {signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(child.wait().unwrap().code(), status);

        let text = folder.read("run.csv");
        let end = 10.0 * text.lines().count() as f64;
        let whole = folder.json(&format!("run o.toml --set w=2 --t-end {end} --out whole.csv"));
        folder.write("o.toml", "the checkpoint carries the problem");
        let resumed = folder.json(&format!("resume run.ckpt --t-end {end}"));
        assert!(
            ["state", "steps", "iterations", "energy_error"]
                .iter()
                .all(|key| resumed[key] == whole[key])
        );
        assert!(folder.read("run.csv") == folder.read("whole.csv"));
    }
}

#[test]
fn a_checkpoint_of_version_1_opens() {
    let folder = Folder::new();
    let fixture = include_str!("../data/version-1.checkpoint");
    folder.write("old.ckpt", fixture);
    let summary = folder.json("resume old.ckpt --t-end 4*pi");
    assert!(summary["precision"] == "dd" && summary["solver"] == "newton");
    // It was saved at t = 1 with ecc = 0.5, and the orbit closes.
    let x: hbvm::DoubleDouble = summary["state"][0].as_str().unwrap().parse().unwrap();
    assert!((x - 0.5.into()).high().abs() < 1e-29);

    for (text, reason) in [
        (&fixture[..200], "truncated"),
        (&fixture.replacen("kepler", "Kepler", 1), "altered"),
        (&fixture.replacen(" 1 ", " 9 ", 1), "newer"),
    ] {
        folder.write("bad.ckpt", text);
        assert!(folder.run(2, "resume bad.ckpt").1.contains(reason));
    }
}

#[test]
fn samples_go_on_at_their_spacing_and_a_changed_file_is_left_alone() {
    let folder = Folder::new();
    folder.run(0, "run kepler --t-end 2 --samples 3 --out run.csv --checkpoint run.ckpt");
    folder.run(0, "resume run.ckpt --t-end 4");
    assert_eq!(
        folder.rows("run.csv").iter().map(|row| row[0]).collect::<Vec<_>>(),
        [0.0, 1.0, 2.0, 3.0, 4.0]
    );
    folder.write("run.csv", "another run's rows");
    assert!(folder.run(0, "resume run.ckpt --t-end 5").1.contains("no rows go to"));
    assert_eq!(folder.read("run.csv"), "another run's rows");
}
