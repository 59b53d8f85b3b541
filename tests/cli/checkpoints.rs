//! `--checkpoint` and `hbvm resume`.

use std::process::Stdio;
use std::time::Duration;

use hbvm::integrator::Checkpoint;

use crate::*;

/// Starts a run, and waits until it has a checkpoint and has written rows since.
#[cfg(unix)]
fn started(folder: &Folder, mut command: Command) -> std::process::Child {
    // The tests may themselves run in the background, where Ctrl-C is ignored.
    let heed_ctrl_c = || {
        // SAFETY: `signal` may be called after a fork.
        unsafe { libc::signal(libc::SIGINT, libc::SIG_DFL) };
        Ok(())
    };
    // SAFETY: the closure does nothing else.
    unsafe { std::os::unix::process::CommandExt::pre_exec(&mut command, heed_ctrl_c) };
    let mut child = command.stderr(Stdio::null()).stdout(Stdio::null()).spawn().unwrap();
    while folder.read("run.ckpt").is_empty() || folder.read("run.csv").len() < 10_000 {
        assert!(child.try_wait().unwrap().is_none(), "the run ended too soon");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
#[cfg(unix)]
fn an_interrupted_or_killed_run_resumes_bit_for_bit() {
    for (name, status) in [("INT", Some(130)), ("KILL", None)] {
        let folder = Folder::new();
        // From rest the system has no time scale, and the first step would depend on the end time.
        folder.write("o.toml", OSCILLATOR.replace("p = 0", "p = 1").as_str());
        // It is far from its end when the signal comes.
        let mut child = started(
            &folder,
            folder.command("run o.toml --set w=2 --t-end 1e9 --out run.csv --checkpoint run.ckpt"),
        );
        signal(&child, name);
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
    for option in ["", "--out run.csv"] {
        assert!(
            folder.run(2, &format!("resume run.ckpt --t-end 5 {option}")).1.contains("has changed")
        );
    }
    assert_eq!(folder.read("run.csv"), "another run's rows");
    folder.run(0, "resume run.ckpt --t-end 1.5 --out back.csv");
    assert_eq!(folder.column("back.csv", "t"), [3.0, 2.0]);
}

#[test]
#[cfg(unix)]
fn signals_that_were_ignored_stay_so() {
    let folder = Folder::new();
    let mut command = Command::new("sh");
    command.args(["-c", "trap '' INT; exec nohup \"$@\"", "sh", env!("CARGO_BIN_EXE_hbvm")]);
    command
        .args("run kepler --t-end 1e9 --out run.csv --checkpoint run.ckpt".split(' '))
        .current_dir(&folder.0);
    let mut child = started(&folder, command);
    signal(&child, "HUP");
    signal(&child, "INT");
    let length = || folder.path("run.csv").metadata().unwrap().len();
    let later = length() + 500_000;
    while length() < later {
        assert!(child.try_wait().unwrap().is_none(), "a signal ended it");
        std::thread::sleep(Duration::from_millis(1));
    }
    assert!(folder.run(2, "resume run.ckpt").1.contains("another process"));
    signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
#[cfg(unix)]
fn ctrl_c_ends_the_endless_rows_of_one_step() {
    let folder = Folder::new();
    folder.run(0, "run kepler --t-end 1 --samples 1e12");
    let arguments = "run kepler --t-end 1 --samples 1e12 --out run.csv --checkpoint run.ckpt";
    let mut child = started(&folder, folder.command(arguments));
    signal(&child, "INT");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    // The checkpoint is from before that step, so no row is skipped.
    folder.run(0, "resume run.ckpt --t-end 3.5e-12 --rewind");
    assert_near(&folder.column("run.csv", "t"), &[0.0, 1e-12, 2e-12, 3e-12], 1e-22);
}

#[test]
#[cfg(unix)]
fn a_signal_ends_a_step_that_does_not_end() {
    let folder = Folder::new();
    // Nobody reads the rows, so the run blocks once the pipe is full, and never looks at its flags.
    let mut command = folder.command("run kepler --t-end 1 --samples 1e12 --out - --checkpoint c");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    while folder.read("c").is_empty() {
        std::thread::sleep(Duration::from_millis(1));
    }
    std::thread::sleep(Duration::from_millis(300));
    signal(&child, "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(130));
    folder.run(0, "resume c --t-end 1e-11");
}

fn copy(from: &Folder, to: &Folder, names: &[&str]) {
    for name in names {
        std::fs::create_dir_all(to.path(name).parent().unwrap()).unwrap();
        to.write(name, &from.read(name));
    }
}

/// Takes from a checkpoint's note what release 0.1.0 did not write.
fn make_old(folder: &Folder, name: &str) {
    let checkpoint = Checkpoint::load(folder.path(name)).unwrap();
    let mut note: Value = serde_json::from_str(checkpoint.note("hbvm run").unwrap()).unwrap();
    let later = ["home", "is_closed", "event_counts", "log_written"];
    later.iter().for_each(|key| drop(note.as_object_mut().unwrap().remove(*key).unwrap()));
    checkpoint.with_note("hbvm run", note.to_string()).save(folder.path(name)).unwrap();
}

#[test]
fn rows_stay_with_a_copied_or_moved_folder() {
    let layouts =
        [("o.csv", "c"), ("rows/o.csv", "c"), ("o.csv", "saves/c"), ("rows/o.csv", "saves/c")];
    for ((out, file), is_old) in
        layouts.into_iter().flat_map(|layout| [(layout, false), (layout, true)])
    {
        let [original, twin, lonely, moved] = [(); 4].map(|()| Folder::new());
        ["rows", "saves"].iter().for_each(|name| std::fs::create_dir(original.path(name)).unwrap());
        original
            .run(0, &format!("run kepler --t-end 2 --samples 3 --out {out} --checkpoint {file}"));
        if is_old {
            make_old(&original, file);
        }
        copy(&original, &twin, &[out, file]);
        copy(&original, &moved, &[out, file]);
        copy(&original, &lonely, &[file]);
        let resume = |end| format!("resume {file} --t-end {end}");
        original.run(0, &resume(9));
        twin.run(0, &resume(3));
        lonely.run(2, &resume(3));
        assert_eq!((original.rows(out).len(), twin.rows(out).len()), (10, 4));
        drop(original);
        moved.run(0, &resume(4));
        assert_eq!(moved.column(out, "t"), [0.0, 1.0, 2.0, 3.0, 4.0]);
        assert!(lonely.run(2, &resume(3)).1.contains("is missing"));
    }
}

#[test]
fn naming_the_runs_own_file_keeps_its_rows() {
    let folder = Folder::new();
    folder.run(0, "run kepler --t-end 2 --samples 3 --out o.csv --checkpoint c");
    folder.run(0, "resume c --t-end 3 --out ./o.csv");
    std::fs::rename(folder.path("o.csv"), folder.path("renamed.csv")).unwrap();
    folder.run(0, "resume c --t-end 4 --out renamed.csv");
    assert_eq!(folder.column("renamed.csv", "t"), [0.0, 1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn an_older_checkpoint_drops_later_rows_only_when_asked() {
    let folder = Folder::new();
    folder.run(0, "run kepler --t-end 2 --samples 3 --out o.csv --checkpoint c");
    let older = folder.read("c");
    folder.run(0, "resume c --t-end 6");
    let whole = folder.read("o.csv");
    for (name, end) in [("c.old", 3), ("c", 3), ("c", 9)] {
        folder.write(name, &older);
        assert!(folder.run(2, &format!("resume {name} --t-end {end}")).1.contains("up to t = 6"));
        assert!(folder.read("o.csv") == whole && folder.read(name) == older);
    }
    folder.run(0, "resume c --t-end 3 --rewind");
    assert_eq!(folder.column("o.csv", "t"), [0.0, 1.0, 2.0, 3.0]);
}
