//! What a run may overwrite.

use crate::*;

#[test]
fn a_problem_files_paths_replace_only_what_a_run_wrote() {
    for (key, victim) in [
        ("out", "notes"),
        ("plot", "notes"),
        ("checkpoint", "notes"),
        ("checkpoint", "notes.partial"),
    ] {
        let folder = Folder::new();
        folder.write(
            "o.toml",
            &OSCILLATOR.replace("t_end = 10", &format!("t_end = 1, {key} = 'notes'")),
        );
        folder.write(victim, "t,x\n1,2\n");
        assert!(folder.run(2, "run o.toml").1.contains(&format!("--{key}")));
        assert_eq!(folder.read(victim), "t,x\n1,2\n");
        folder.run(0, &format!("run o.toml --{key} notes"));
        assert!(
            folder
                .run(0, "run o.toml")
                .0
                .lines()
                .any(|line| line.starts_with("wrote") && line.ends_with("notes"))
        );
        assert_eq!(folder.json("run o.toml")["files"], serde_json::json!(["notes"]));
    }
}

#[test]
#[cfg(unix)]
fn one_file_under_two_names_is_refused() {
    let folder = Folder::new();
    folder.write("o.toml", OSCILLATOR);
    std::fs::create_dir(folder.path("d")).unwrap();
    std::fs::hard_link(folder.path("o.toml"), folder.path("hard")).unwrap();
    std::os::unix::fs::symlink("a", folder.path("dangling")).unwrap();
    std::os::unix::fs::symlink(".", folder.path("here")).unwrap();
    for options in [
        "--out a --checkpoint d/../a",
        "--out hard",
        "--out a --plot dangling",
        "--out here/a --event-log a",
        "--out a.partial --checkpoint a",
        "--out - --event-log -",
    ] {
        assert!(folder.run(2, &format!("run o.toml {options}")).1.contains("twice"), "{options}");
    }
    assert!(
        folder.read("o.toml") == OSCILLATOR && folder.0.path().read_dir().unwrap().count() == 5
    );
    folder.run(0, "run o.toml --out /dev/null --plot /dev/null");
}

/// The order of the calls is all that can be seen without cutting the power.
#[test]
#[cfg(target_os = "linux")]
fn rows_reach_the_disk_before_the_checkpoint_that_counts_them() {
    let folder = Folder::new();
    let mut command = Command::new("strace");
    command
        .args(["-y", "-o", "calls", "-e", "trace=write,fsync,fdatasync,/^rename"])
        .current_dir(&folder.0);
    command
        .arg(env!("CARGO_BIN_EXE_hbvm"))
        .args("run kepler --t-end 9 --out o.csv --checkpoint c".split(' '));
    if !command.output().is_ok_and(|output| output.status.success()) {
        return eprintln!("skipped: strace is missing, or may not trace here");
    }
    let (mut is_synced, mut saves) = (true, 0);
    for call in folder.read("calls").lines() {
        if call.contains("o.csv>") {
            is_synced = call.starts_with("fdatasync");
        } else if call.starts_with("rename") {
            assert!(is_synced, "{call}");
            saves += 1;
        }
    }
    assert!(saves >= 2);
}
