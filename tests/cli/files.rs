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

fn writing(keys: &str) -> String {
    OSCILLATOR.replace("t_end = 10", &format!("t_end = 1, {keys}"))
}

#[test]
fn a_problem_file_replaces_its_own_results_and_keeps_any_others() {
    for (key, name) in [
        ("out", "r.csv"),
        ("event_log", "r.csv"),
        ("attempt_log", "r.csv"),
        ("plot", "r.svg"),
        ("plot", "r.png"),
        ("checkpoint", "r.ckpt"),
    ] {
        let folder = Folder::new();
        std::fs::create_dir(folder.path("other")).unwrap();
        let bytes = |name: &str| std::fs::read(folder.path(name)).ok();
        let kept = |number: u32| bytes(&format!("{name}.~{number}~"));
        let file = writing(&format!("{key} = '{name}'"));
        folder.write("mine.toml", &file);
        folder.run(0, "run mine.toml");
        folder.write("mine.toml", &file.replace("w = 1", "w = 2"));
        folder.run(0, "run ./mine.toml --t-end 2");
        assert_eq!(kept(1), None, "{key}");

        // The two differ in nothing but their place.
        let mine = bytes(name);
        folder.write("other/mine.toml", &file);
        assert!(folder.run(0, "run other/mine.toml").1.contains(".~1~"));
        folder.run(0, "run other/mine.toml");
        assert!(kept(1) == mine && kept(2).is_none(), "{key}");

        let edited = [bytes(name).unwrap(), b"a note".into()].concat();
        std::fs::write(folder.path(name), &edited).unwrap();
        folder.run(0, "run other/mine.toml");
        assert!(kept(2) == Some(edited), "{key}");
    }
}

#[test]
fn outside_its_folder_a_problem_file_names_only_files_of_their_kind() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("inbox")).unwrap();
    folder.write("__init__.py", "");
    let mut refused =
        vec![".profile", "__init__.py", "inbox/../x.sh", "inbox/.profile", "x.csv.py", "x.toml"];
    #[cfg(unix)]
    for (link, target, path) in
        [("inbox/up", "..", "inbox/up/x.sh"), ("inbox/x.csv", "../x.sh", "inbox/x.csv")]
    {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
        refused.push(path);
    }
    for (key, ending) in [
        ("out", "CSV"),
        ("event_log", "csv"),
        ("attempt_log", "csv"),
        ("plot", "svg"),
        ("checkpoint", "ckpt"),
    ] {
        let run = |status, path: &str| {
            folder.write("inbox/p.toml", &writing(&format!("{key} = '{path}'")));
            folder.run(status, "run inbox/p.toml").1
        };
        refused.iter().for_each(|path| assert!(run(2, path).contains("does not end in"), "{path}"));
        assert!(
            folder.0.path().read_dir().unwrap().count() == 2
                && folder.read("__init__.py").is_empty()
        );
        run(0, &format!("inbox/{key}.dat"));
        run(0, &format!("x.{ending}"));
        std::fs::remove_file(folder.path(&format!("x.{ending}"))).unwrap();
    }
}

#[test]
fn a_checkpoint_cannot_point_at_another_file_or_drop_its_rows() {
    let (folder, inbox) = (Folder::new(), Folder::new());
    folder.write("empty.py", "");
    folder.run(0, "run kepler --t-end 2 --samples 5 --out thesis.csv");
    let thesis = folder.read("thesis.csv");
    inbox.run(0, "run kepler --t-end 0 --checkpoint c");
    let checkpoint = hbvm::integrator::Checkpoint::load(inbox.path("c")).unwrap();
    let (header, rows) = thesis.split_at(thesis.find('\n').unwrap() + 1);
    for (victim, start, status) in
        [("empty.py", "", 2), ("thesis.csv", "", 2), ("thesis.csv", header, 0)]
    {
        let mut note: Value = serde_json::from_str(checkpoint.note("hbvm run").unwrap()).unwrap();
        note["output"]["out"] = folder.path(victim).to_str().into();
        note["written"] = serde_json::json!({ "length": start.len(), "checksum": crc32fast::hash(start.as_bytes()) });
        (note["is_closed"], note["end"]) = (false.into(), "3".into());
        checkpoint.clone().with_note("hbvm run", note.to_string()).save(inbox.path("c")).unwrap();
        inbox.run(status, "resume c");
    }
    assert!(folder.read("empty.py").is_empty() && folder.read("thesis.csv.~1~") == rows);
}

#[test]
fn names_stay_text_in_a_spreadsheet() {
    let folder = Folder::new();
    let names = BALL.replace("floor", "=1+1").replace("top", "@SUM(1,2)");
    folder.write(
        "p.toml",
        &format!("{names}[invariants]\n'=2+2' = 'q'\n\"a\\n+3\" = 'q'\n'b;-4' = 'q'"),
    );
    folder.run(0, "run p.toml --out rows.csv --event-log log.csv --event -q+0.5");
    let ensemble = "ensemble p.toml --perturb 0.01 --out members.csv --stop-at -p+0.5 --members";
    folder.run(0, &format!("{ensemble} 2"));
    folder.run(0, &format!("{ensemble} 3 --resume"));
    for name in ["rows.csv", "log.csv", "members.csv"] {
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).from_path(folder.path(name)).unwrap();
        let records: Vec<_> = reader.records().map(Result::unwrap).collect();
        assert_eq!(records.len(), folder.read(name).lines().count());
        for cell in records.iter().flatten().flat_map(|field| field.split(';')) {
            assert!(
                cell.parse::<f64>().is_ok() || !cell.starts_with(['=', '+', '-', '@']),
                "{name}: {cell}"
            );
        }
    }
    assert!(folder.read("log.csv").contains(",'=1+1,falling\n"));
}
