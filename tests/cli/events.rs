//! Events, outputs and the times of rows.

use std::f64::consts::PI;

use serde_json::json;

use crate::*;

fn height(time: f64) -> f64 {
    let flight = [-1.0, 1.0, 2.0, 2.5, 2.75].windows(2).find(|flight| time < flight[1]).unwrap();
    (time - flight[0]) * (flight[1] - time)
}

#[test]
fn a_ball_bounces_among_its_samples() {
    let folder = Folder::new();
    folder.write("ball.toml", BALL);
    for options in ["", "--precision dd", "--step 0.3"] {
        let summary = folder
            .json(&format!("run ball.toml --samples 27 --out o.csv --event-log e.csv {options}"));
        assert_eq!(
            (&summary["events"], &summary["stopped_by"]),
            (&json!({ "floor": 3, "top": 2 }), &Value::Null)
        );
        assert_near(&[number(&summary["outputs"]["speed"])], &[0.05], 1e-14);
        assert_near(&folder.column("e.csv", "t"), &[1.0, 1.5, 2.0, 2.25, 2.5], 1e-14);
        assert_near(&folder.column("e.csv", "speed"), &[2.0, 0.0, 1.0, 0.0, 0.5], 1e-14);
        let heights: Vec<_> = (0..27).map(|tenths| height(f64::from(tenths) / 10.0)).collect();
        assert_near(&folder.column("o.csv", "q"), &heights, 1e-14);
        assert_near(&folder.column("o.csv", "energy_error"), &[0.0; 27], 1e-13);
    }
    assert!(folder.read("o.csv").starts_with("t,q,p,energy_error,speed,rebound\n"));
    assert!(folder.read("e.csv").ends_with(",floor,falling\n"));
    assert!(folder.run(1, "run ball.toml --t-end 4").1.contains("accumulate"));
}

#[test]
fn a_run_that_stops_at_each_impact_resumes_to_the_same_rows() {
    let folder = Folder::new();
    folder.write("ball.toml", BALL);
    folder.write("stops.toml", &BALL.replace("when = \"q\",", "when = \"q\", stop = true,"));
    let whole = folder.json("run ball.toml --out whole.csv --event-log all.csv");
    let mut summary = folder.json("run stops.toml --out o.csv --event-log e.csv --checkpoint c");
    for impact in [1.0, 2.0, 2.5] {
        assert_near(&[number(&summary["t"])], &[impact], 1e-14);
        assert_eq!(summary["stopped_by"], "floor");
        summary = folder.json("resume c");
    }
    assert!(["t", "state", "events", "stopped_by"].iter().all(|key| summary[key] == whole[key]));
    assert!(
        folder.read("o.csv") == folder.read("whole.csv")
            && folder.read("e.csv") == folder.read("all.csv")
    );
}

#[test]
fn stop_at_ends_a_run_that_can_go_on() {
    let folder = Folder::new();
    folder.write("o.toml", OSCILLATOR);
    let summary = folder.json("run o.toml --stop-at q --stop-at t-6 --direction rising --samples 11 --out o.csv --checkpoint c");
    assert_eq!(summary["stopped_by"], "q");
    assert_eq!(folder.json("resume c")["stopped_by"], "t-6");
    assert_eq!(
        folder.json("resume c --times 9,6.5 --stop-at t-9.5")["events"],
        json!({ "t-9.5": 1 })
    );
    assert_near(
        &folder.column("o.csv", "t"),
        &[0.0, 1.0, 2.0, 3.0, 4.0, 1.5 * PI, 5.0, 6.0, 6.5, 9.0],
        1e-14,
    );
}

#[test]
fn given_times_and_crossings_merge_in_either_direction() {
    let folder = Folder::new();
    folder.write(
        "o.toml",
        &OSCILLATOR.replace("t_end = 10", "t_end = 3, times = [3, 'atan2(1, 0)/2', 0]"),
    );
    folder.run(0, "run o.toml --out o.csv");
    assert_near(&folder.column("o.csv", "q"), &[1.0, (PI / 4.0).cos(), 3f64.cos()], 1e-14);
    let note = folder.run(0, "run o.toml --t-end -3 --times -2,-1,7 --event q --out o.csv").1;
    assert_near(&folder.column("o.csv", "t"), &[-1.0, -PI / 2.0, -2.0], 1e-14);
    assert!(note.contains("does not pass the time 7"), "{note}");
}

#[test]
fn long_steps_lose_no_crossing() {
    let folder = Folder::new();
    folder.write(
        "r.toml",
        "coordinates = ['q']\nmomenta = ['p']\nhamiltonian = 'p^2/2'\ninitial = { q = 0.1, p = 1 }",
    );
    assert_eq!(folder.json("run r.toml --t-end 1e5 --event sin(q)")["events"]["sin(q)"], 31_831);
}

#[test]
fn limits_on_the_steps_come_from_options_files_and_checkpoints() {
    let folder = Folder::new();
    folder.write(
        "o.toml",
        &OSCILLATOR.replace("t_end = 10", "t_end = 2, max_step = 0.25, atol = 1e-9"),
    );
    assert_eq!(folder.json("run o.toml --steps 2")["steps"], 2);
    folder.run(0, "run o.toml --first-step 1/16 --stops atan2(1,1),1.3 --out o.csv --checkpoint c");
    folder.run(0, "resume c --t-end 4 --max-step 0.125 --stops 3.3");
    let times = folder.column("o.csv", "t");
    assert!(times[1] == 0.0625 && [PI / 4.0, 1.3, 3.3].iter().all(|stop| times.contains(stop)));
    let longest = |time: f64| if time > 2.0 { 0.125 } else { 0.25 };
    assert!(times.windows(2).all(|step| step[1] - step[0] < longest(step[1]) + 1e-15));
    assert!(folder.run(1, "resume c --t-end 9 --max-steps 20").1.contains("--max-steps"));
}
