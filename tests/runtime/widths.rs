//! Live runs of different widths leave each other alone.

use std::ops::ControlFlow;
use std::sync::Barrier;
use std::thread;

use hbvm::Hbvm;
use hbvm::runtime::{Precision, Run};

use crate::*;

/// Each type, and two widths in each size of storage.
const PRECISIONS: [&str; 7] = ["f32", "f64", "dd", "17", "256", "257", "300"];

/// The elementary functions keep tables for each width, and steps this short take several turns.
fn start(precision: &str) -> Run {
    let problem = OSCILLATOR.replace("w = 1", "w = 'tan(pi/4)'");
    task(&problem, &[("precision", precision), ("max_step", "1/2")]).start().unwrap()
}

fn alone(precision: &str) -> Vec<String> {
    let mut run = start(precision);
    run.advance_to(2.0).unwrap();
    assert_is_cosine(&run.state()[0], 2);
    texts(&run.state())
}

fn step(run: &mut Run) -> bool {
    run.step(&2.0.into()).unwrap().is_continue()
}

#[test]
fn runs_take_turns_on_one_thread() {
    let mut runs = PRECISIONS.map(start);
    while runs.each_mut().map(step).contains(&true) {}
    assert_eq!(runs.map(|run| texts(&run.state())), PRECISIONS.map(alone));
}

#[test]
fn runs_step_at_once_and_change_threads() {
    let (mut runs, barrier) = (PRECISIONS.map(start), &Barrier::new(PRECISIONS.len()));
    let step_together = |runs: &mut [Run; 7]| {
        thread::scope(|scope| {
            let threads = runs.each_mut().map(|run| {
                scope.spawn(move || {
                    barrier.wait();
                    step(run)
                })
            });
            threads.map(|thread| thread.join().unwrap()).contains(&true)
        })
    };
    while step_together(&mut runs) {}
    assert_eq!(runs.map(|run| texts(&run.state())), PRECISIONS.map(alone));
}

#[test]
fn a_study_outlasts_runs_that_are_made_while_it_reports() {
    let task = task(OSCILLATOR, &[("t_end", "2")]);
    let study = task.study(&[Precision::float(70).unwrap()]).unwrap();
    let study = study.methods([Hbvm::gauss(4).unwrap()]).steps([8]);
    let (mut inner, mut ends) = (start("17"), Vec::new());
    let disturbed = study.run_with_progress(|_| ends.push(step(&mut inner))).unwrap();
    assert_eq!(ends.last(), Some(&false));
    assert_eq!(texts(&inner.state()), alone("17"));
    assert_eq!(disturbed.reference_state, study.run().unwrap().reference_state);
    assert_is_cosine(
        &Precision::float(128).unwrap().parse(&disturbed.reference_state[0]).unwrap(),
        2,
    );
}

#[test]
fn members_have_the_width_of_their_ensemble_on_every_thread() {
    let ends = |precision, threads, each: &mut dyn FnMut()| {
        let options = [("precision", precision), ("threads", threads), ("t_end", "2")];
        let (mut task, mut ends) = (task(OSCILLATOR, &options), Vec::new());
        // A move that is far below the rounding still makes each member's system anew.
        task.set("vary", "w").and(task.set("perturb", "1e-200")).unwrap();
        task.ensemble().unwrap().run(3..7, |outcome| {
            each();
            assert_is_cosine(&outcome.state[0], 2);
            ends.push((outcome.index, texts(&outcome.state)));
            ControlFlow::Continue(())
        });
        ends
    };
    let mut inner = Vec::new();
    let outer = ends("100", "3", &mut || inner = ends("40", "2", &mut || {}));
    assert_eq!(outer.iter().map(|(index, _)| *index).collect::<Vec<_>>(), [3, 4, 5, 6]);
    assert_eq!([outer, inner], ["100", "40"].map(|bits| ends(bits, "1", &mut || {})));
}
