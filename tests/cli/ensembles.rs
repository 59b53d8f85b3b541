//! `hbvm ensemble`.

use crate::*;

#[test]
fn an_ensemble_is_the_same_on_any_threads_and_after_an_interruption() {
    let folder = Folder::new();
    let summary = folder.json(&format!("{ENSEMBLE} --threads 1 --out one.csv"));
    assert_eq!(folder.json(&format!("{ENSEMBLE} --threads 8 --out eight.csv")), summary);
    let whole = folder.read("one.csv");
    assert!(whole == folder.read("eight.csv") && whole.lines().count() == 25);
    for length in [0, 9, whole.len() / 2, whole.len()] {
        folder.write("cut.csv", &whole[..length]);
        assert_eq!(folder.json(&format!("{ENSEMBLE} --out cut.csv --resume")), summary);
        assert!(folder.read("cut.csv") == whole);
    }
    assert!(
        folder.run(2, &format!("{ENSEMBLE} -s 8 --out one.csv --resume")).1.contains("another")
    );
    assert!(folder.read("one.csv") == whole);
}

#[test]
fn members_fail_alone_and_parameters_vary() {
    let folder = Folder::new();
    folder.write("b.toml", BLOW_UP);
    folder.run(1, "ensemble b.toml --t-end 1 --members 16 --perturb 0.5 --out b.csv");
    let text = folder.read("b.csv");
    assert!(text.lines().count() == 17 && text.contains(",ok,") && text.contains("singularity"));

    // Every eccentricity has the same period, and starts at x = 1 − ecc.
    folder.run(0, "ensemble kepler --t-end 2*pi --members 4 --perturb 0.1 --vary ecc --out e.csv");
    let rows = folder.rows("e.csv");
    assert!(
        rows[0][4] != rows[1][4]
            && rows.iter().all(|row| (row[4] - 0.4).abs() <= 0.06 && row[5].abs() < 1e-13)
    );
}

#[test]
fn a_former_file_is_kept_under_another_name() {
    let folder = Folder::new();
    let ensemble = |members| {
        format!("ensemble kepler --t-end 1 --perturb 0.1 --out e.csv --members {members}")
    };
    assert!(folder.run(0, &ensemble(9)).1.is_empty());
    let first = folder.read("e.csv");
    assert!(folder.run(0, &ensemble(2)).1.contains("e.csv.~1~"));
    assert!(folder.run(0, &ensemble(3)).1.contains("e.csv.~2~"));
    assert!(folder.read("e.csv.~1~") == first && folder.rows("e.csv").len() == 3);
}

#[test]
fn bad_arguments_are_refused_before_any_work() {
    let folder = Folder::new();
    folder.write("kept.csv", "precious");
    for (option, cause) in [
        ("--plot missing/e.svg", "cannot write missing/e.svg"),
        ("--plot ./kept.csv", "twice"),
        ("--scale z=1", "`z`"),
        ("--scale x", "NAME=SIZE"),
        ("--stop-at z", "`z`"),
        ("--times 2,1", "in order"),
        ("--plot e.svg --axes x", "two"),
    ] {
        let message = folder.run(2, &format!("{ENSEMBLE} --out kept.csv {option}")).1;
        assert!(message.contains(cause), "{option}: {message}");
    }
    assert!(
        folder.read("kept.csv") == "precious" && folder.0.path().read_dir().unwrap().count() == 1
    );
}

#[test]
fn a_dash_is_standard_output() {
    let folder = Folder::new();
    let (rows, summary) = folder.run(0, &format!("{ENSEMBLE} --out -"));
    assert!(
        rows.lines().count() == 25 && summary.contains("24 members") && !folder.path("-").exists()
    );
}

#[test]
fn a_file_of_the_first_release_is_continued() {
    let folder = Folder::new();
    let former = include_str!("../data/release-0.1.0-ensemble.csv");
    folder.write("e.csv", former);
    folder.write(
        "s.toml",
        "variables = ['status']\nequations = { status = '-status' }\ninitial = { status = 1 }\nrun = { t_end = 1 }\n",
    );
    let ensemble = "ensemble s.toml --members 3 --perturb 0.1 --out";
    assert_eq!(folder.json(&format!("{ensemble} e.csv --resume"))["members"], 3);
    assert!(folder.read("e.csv").starts_with(former));
    // A new file has no two columns of one name.
    folder.run(0, &format!("{ensemble} new.csv"));
    let ends: Vec<_> = folder.rows("e.csv").iter().map(|row| row[4]).collect();
    assert_near(&folder.column("new.csv", "status_"), &ends, 1e-15);
}

#[test]
fn a_zero_in_other_units_gets_a_warning_and_a_scale() {
    let folder = Folder::new();
    folder.write("si.toml", &OSCILLATOR.replace("(p^2 + w^2*q^2)/2", "p^2/2e-26 + 1e-26*q^2/2"));
    let ensemble = "ensemble si.toml --t-end 2*pi --members 8 --perturb 1e-6 --out e.csv";
    assert!(folder.run(0, ensemble).1.contains("--scale p=1e-26"));
    assert!(!folder.run(0, &format!("{ensemble} --scale p=1e-26,q=0")).1.contains("warning"));
    // After one period each member is back at its start.
    let widest = folder.column("e.csv", "p").into_iter().fold(0.0, |most, p| p.abs().max(most));
    assert!((3e-33..1e-32).contains(&widest), "{widest}");
    assert_near(&folder.column("e.csv", "q"), &[1.0; 8], 1e-14);
}

#[test]
fn members_meet_events_with_their_own_parameters() {
    let folder = Folder::new();
    folder.write("ball.toml", BALL);
    let ensemble =
        "ensemble ball.toml --vary r --perturb 0.2 --stop-at p --direction falling --times 0.5,2.5";
    assert_eq!(folder.json(&format!("{ensemble} --members 5 --out e.csv"))["stopped"], 5);
    assert_eq!(folder.column("e.csv", "events@floor"), [1.0; 5]);
    // It leaves the floor at t = 1 with the speed 2r, and stops at the height r² after the time r.
    let (times, heights) = (folder.column("e.csv", "t"), folder.column("e.csv", "q"));
    assert_near(&times, &heights.iter().map(|q| 1.0 + q.sqrt()).collect::<Vec<_>>(), 1e-14);
    assert!(times[0] != times[1] && folder.read("e.csv").contains(",p,1,1,1,"));

    folder.run(0, &format!("{ensemble} --members 2 --out part.csv"));
    assert_eq!(
        folder.json(&format!("{ensemble} --members 5 --out part.csv --resume"))["stopped"],
        5
    );
    assert!(folder.read("part.csv") == folder.read("e.csv"));

    folder.run(0, "ensemble ball.toml --vary r --perturb 0.2 --t-end 0.5 --members 5 --out o.csv");
    assert_near(
        &folder.column("o.csv", "rebound"),
        &times.iter().map(|t| t - 1.0).collect::<Vec<_>>(),
        1e-14,
    );
}

#[test]
fn the_event_of_the_run_table_is_counted() {
    let folder = Folder::new();
    folder.write(
        "o.toml",
        &OSCILLATOR.replace("t_end = 10", "t_end = 20, event = 'q', direction = 'falling'"),
    );
    let ensemble = "ensemble o.toml --perturb 1e-3 --members";
    folder.run(0, &format!("{ensemble} 3 --out new.csv"));
    assert_eq!(folder.column("new.csv", "events@q"), [3.0; 3]);

    // Earlier releases wrote the same file without those two columns.
    let former = folder.read("new.csv").replace(",stopped_by,events@q", "").replace(",,3,", ",");
    folder.write("old.csv", &former.split_inclusive('\n').take(2).collect::<String>());
    folder.run(0, &format!("{ensemble} 3 --out old.csv --resume"));
    assert_eq!(folder.read("old.csv"), former);
}
