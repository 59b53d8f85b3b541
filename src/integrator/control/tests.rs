//! Decisions on tables of reports. Nothing here integrates.

use super::*;

const RULES: Rules = Rules {
    s: 16,
    acceptance: 1024.0,
    least_k: 16,
    precision_bits: 52,
    is_second_order: false,
    alternates: false,
    is_adaptive: true,
    chooses_solver: true,
    chooses_k: true,
    is_opaque: false,
};
const FIXED: Rules = Rules { s: 2, least_k: 4, is_adaptive: false, ..RULES };
const CHEAP: Price = Price { factorization: 10.0, sweep: 4.0, count: 8.0 };
const DEAR: Price = Price { factorization: 1e5, sweep: 100.0, count: 8.0 };

/// A controller that has taken one step of length 1, right on its aim.
fn settled(rules: Rules) -> Controller {
    let mut controller = Controller::new(rules, false);
    controller.memory.step.start_with(1.0);
    assert_eq!(judge(&mut controller, Report { error: 1.0, ..plain() }), Ok(Verdict::Accepted));
    (controller.memory.step.next, controller.memory.step.caution) = (1.0, 0.0);
    controller
}

fn plain() -> Report {
    Report { is_at_round_off: true, outlook: 1.0, work: 17.0, ..Report::default() }
}

/// Judges an attempt of the length and with the solver that the controller asked for.
fn judge_at(controller: &mut Controller, report: Report, price: Price) -> Result<Verdict, Failure> {
    let Memory { step, solver, .. } = &controller.memory;
    controller
        .judge(&Report { length: step.next, is_stiff: solver.is_stiff, ..report }, &mut || price)
}

fn judge(controller: &mut Controller, report: Report) -> Result<Verdict, Failure> {
    judge_at(controller, report, DEAR)
}

fn fail(
    controller: &mut Controller,
    report: Report,
    cause: Failure,
    price: Price,
) -> Result<Verdict, Failure> {
    let Memory { step, solver, .. } = &controller.memory;
    controller.after_failure(
        &Report { length: step.next, is_stiff: solver.is_stiff, ..report },
        cause,
        &mut || price,
    )
}

#[track_caller]
fn assert_next(controller: &Controller, expected: f64) {
    let next = controller.memory.step.next;
    assert!((next / expected - 1.0).abs() < 0.03, "{next} is not {expected}");
}

#[test]
fn the_step_is_the_longest_that_every_bound_allows() {
    let order = 33;
    for (report, verdict, next) in [
        (Report { error: 0.5f64.powi(order), ..plain() }, Verdict::Accepted, 2.0),
        (Report { error: 0.0, ..plain() }, Verdict::Accepted, 4.0),
        (Report { error: 1.2f64.powi(order), ..plain() }, Verdict::Accepted, 1.0 / 1.2),
        (Report { error: 1.3f64.powi(order), ..plain() }, Verdict::Inaccurate, 1.0 / 1.3),
        (Report { error: f64::INFINITY, ..plain() }, Verdict::Inaccurate, 1.0 / 8.0),
        (Report { feature_span: 0.5, ..plain() }, Verdict::Accepted, 2.0),
        (Report { feature_span: 1.5, ..plain() }, Verdict::SkipsFeature, 0.5),
        (Report { fall: 64.0, ..plain() }, Verdict::Accepted, 0.5),
        (Report { fall: 64.0, is_at_round_off: false, ..plain() }, Verdict::Accepted, 4.0),
        (Report { max_step: 1.5, ..plain() }, Verdict::Accepted, 1.5),
        (Report { contraction: 2.2 / 36.0, ..plain() }, Verdict::Accepted, 2.0),
        // A measured rate overrules the contraction, which noise may have spoilt.
        (Report { contraction: 0.9, fastest_rate: Some(1.32), ..plain() }, Verdict::Accepted, 2.0),
    ] {
        let mut controller = settled(RULES);
        assert_eq!(judge(&mut controller, report), Ok(verdict), "{report:?}");
        assert_next(&controller, next);
    }
}

#[test]
fn a_step_that_was_cut_short_leaves_the_next_as_it_was() {
    let mut controller = settled(RULES);
    let cut = Report { length: 1e-9, is_cut: true, ..plain() };
    assert_eq!(controller.judge(&cut, &mut || DEAR), Ok(Verdict::Accepted));
    assert_next(&controller, 1.0);
}

#[test]
fn the_first_step_follows_what_the_start_shows_and_else_the_unit_of_time() {
    const NONE: f64 = f64::INFINITY;
    for (fastest_rate, of_state, may_be_damped, is_autonomous, expected) in [
        // A component that passes near zero does not count.
        (8.0, 1e-17, true, true, 0.125),
        (1024.0, 0.5, true, true, 0.5),
        (1024.0, 0.5, false, true, 1.0 / 1024.0),
        (2f64.powi(53), NONE, true, false, 0.5f64.powi(40)),
        (0.0, 1e-9, true, true, 1e-9),
        (0.0, 1e30, true, true, 1.0),
        (0.0, NONE, true, false, 1.0),
        (1.0 / 1024.0, NONE, false, true, 1024.0),
        (1.0 / 1024.0, NONE, false, false, 1.0),
    ] {
        let outset = Outset { fastest_rate, of_state, may_be_damped, is_autonomous };
        assert_eq!(outset.time_scale(&RULES), expected, "{outset:?}");
    }
}

#[test]
fn an_opaque_system_starts_and_grows_cautiously() {
    let mut controller = Controller::new(Rules { is_opaque: true, ..RULES }, false);
    controller.memory.step.start(&controller.rules, f64::INFINITY, 1024.0);
    assert_next(&controller, 64.0);
    assert_eq!(judge(&mut controller, plain()), Ok(Verdict::Accepted));
    assert_next(&controller, 80.0);
}

#[test]
fn the_outlook_counts_after_rejections_and_fades_without_them() {
    let (mut controller, closing) =
        (settled(RULES), Report { error: 1.0, outlook: 0.5, ..plain() });
    judge(&mut controller, closing).unwrap();
    assert_next(&controller, 1.0);
    for _ in 0..4 {
        assert_eq!(
            judge(&mut controller, Report { error: 1e4, ..plain() }),
            Ok(Verdict::Inaccurate)
        );
        judge(&mut controller, Report { error: 1.0, ..plain() }).unwrap();
    }
    controller.memory.step.next = 1.0;
    judge(&mut controller, closing).unwrap();
    assert_next(&controller, 0.51);
    (0..400)
        .for_each(|_| assert!(judge(&mut controller, Report { error: 1.0, ..plain() }).is_ok()));
    assert!(controller.memory.step.caution < 0.001);
}

#[test]
fn a_forecast_changes_a_length_only_if_that_pays_and_within_the_other_bounds() {
    let order = 33;
    let wide = Report { error: 1.0, ..plain() };
    for (last, error, stands, next) in [
        (wide, 30.0, true, 1.0),
        (wide, 100.0, false, 0.87),
        (wide, 1.2f64.powi(-order), true, 1.0),
        (wide, 1.5f64.powi(order), false, 1.0 / 1.5),
        (wide, 2f64.powi(-order), false, 2.0),
        (wide, 0.0, false, 4.0),
        (Report { feature_span: 0.5, ..wide }, 0.0, false, 2.0),
        (Report { fastest_rate: Some(1.32), ..wide }, 0.0, false, 2.0),
        (Report { max_step: 1.125, ..wide }, 0.0, true, 1.0),
    ] {
        let mut controller = settled(RULES);
        judge(&mut controller, last).unwrap();
        assert_eq!(controller.heed(1.0, error), stands, "{last:?} {error}");
        assert_next(&controller, next);
    }
}

#[test]
fn previews_that_overrate_the_length_soon_end() {
    let (mut controller, mut rejections) = (settled(RULES), 0);
    controller.memory.step.caution = 1.0;
    for _ in 0..200 {
        // The right length is 1, and every forecast says 2.
        let error = |length: f64| length.powi(33);
        let length = controller.memory.step.next;
        if controller.wants_preview() {
            controller.heed(length, error(length / 2.0));
        }
        while let report = (Report { error: error(controller.memory.step.next), ..plain() })
            && judge(&mut controller, report) == Ok(Verdict::Inaccurate)
        {
            rejections += 1;
        }
    }
    assert!((1..5).contains(&rejections) && !controller.wants_preview(), "{rejections}");
}

#[test]
fn previews_go_on_only_while_they_spare_rejections() {
    for (error, goes_on) in [(1e9, true), (1e4, false)] {
        let mut controller = settled(RULES);
        assert!(!controller.wants_preview());
        controller.memory.step.caution = 1.0;
        for step in 0..200 {
            controller.heed(controller.memory.step.next, if step % 10 == 0 { error } else { 1.0 });
            judge(&mut controller, Report { error: 1.0, ..plain() }).unwrap();
        }
        assert_eq!(controller.wants_preview(), goes_on);
    }
}

#[test]
fn an_alternating_iteration_has_its_fastest_rate_checked_sooner() {
    // As θ², this is four radians. As θ, it is less than one.
    let report = Report { contraction: 0.03, ..plain() };
    for alternates in [false, true] {
        let controller = settled(Rules { alternates, ..RULES });
        assert_eq!(controller.needs_fastest_rate(&report, false), alternates);
    }
}

#[test]
fn alternation_ends_where_it_alone_holds_the_step_back() {
    let slow = Report { length: 1.0, contraction: 0.5, fastest_rate: Some(2.0), ..plain() };
    for (report, mixed_rate, goes_on) in [
        (slow, 1.0, true),
        (slow, 20.0, false),
        // A mode is nearly as fast, or the iteration is in no trouble.
        (Report { fastest_rate: Some(15.0), ..slow }, 20.0, true),
        (Report { contraction: 0.01, ..slow }, 20.0, true),
    ] {
        let mut controller = settled(Rules { alternates: true, ..RULES });
        controller.check_alternation(&report, &mut || mixed_rate);
        assert_eq!(controller.rules.alternates, goes_on, "{report:?} {mixed_rate}");
    }
}

#[test]
fn a_jump_is_crossed_and_a_singularity_is_not() {
    for (has_soared, expected) in
        [(false, Ok(Verdict::Accepted)), (true, Err(Failure::StepUnderflow))]
    {
        let (mut controller, report) =
            (settled(RULES), Report { error: 1e18, has_soared, ..plain() });
        let mut verdicts = std::iter::repeat_with(|| judge(&mut controller, report)).take(100);
        assert_eq!(verdicts.find(|verdict| *verdict != Ok(Verdict::Inaccurate)), Some(expected));
        assert!(controller.memory.step.next < f64::EPSILON);
    }
    // Noise must not carry a run across either.
    let mut controller = settled(RULES);
    controller.memory.step.next = 1e-12;
    let swamped = Report { is_swamped: true, has_soared: true, ..plain() };
    assert_eq!(judge(&mut controller, swamped), Err(Failure::StepUnderflow));
}

#[test]
fn values_that_are_never_finite_end_the_run() {
    let mut controller = settled(RULES);
    let mut verdicts =
        std::iter::repeat_with(|| fail(&mut controller, plain(), Failure::NonFinite, CHEAP))
            .take(100);
    assert_eq!(verdicts.find(Result::is_err), Some(Err(Failure::NonFinite)));
}

/// The steps of a problem that only its iteration holds back, until Newton is tried.
fn steps_until_trial(controller: &mut Controller, price: Price, error: f64) -> Option<usize> {
    let held = Report { error, fastest_rate: Some(2.64 / controller.memory.step.next), ..plain() };
    (1..100_000)
        .find(|_| judge_at(controller, held, price).is_ok() && controller.memory.solver.is_stiff)
}

#[test]
fn newton_is_tried_once_the_work_held_back_pays_for_it() {
    assert_eq!(steps_until_trial(&mut settled(RULES), CHEAP, 0.0), Some(8));
    assert_eq!(steps_until_trial(&mut settled(RULES), DEAR, 0.0), Some(17_789));
    // Accuracy would allow steps ten times as long, and each would cost fifty times as much.
    assert_eq!(steps_until_trial(&mut settled(RULES), DEAR, 1e-33), None);
    let fixed = Rules { chooses_solver: false, ..RULES };
    assert_eq!(steps_until_trial(&mut settled(fixed), CHEAP, 0.0), None);
}

#[test]
fn steps_that_are_seldom_held_back_lead_to_no_trial() {
    let mut controller = settled(RULES);
    for step in 0..100_000 {
        let error = if step % 1000 == 0 { 0.0 } else { 1.0 };
        let report = Report { error, fastest_rate: Some(2.64), ..plain() };
        judge_at(&mut controller, report, CHEAP).unwrap();
        assert!(!controller.memory.solver.is_stiff);
    }
}

#[test]
fn a_dear_trial_starts_with_a_step_that_could_pay_for_it() {
    let mut controller = settled(RULES);
    steps_until_trial(&mut controller, DEAR, 0.0).unwrap();
    // A step of the fixed-point iteration takes 17.1 sweeps.
    assert_next(&controller, DEAR.step() / 17.1);
}

#[test]
fn newton_stays_while_it_saves_work_and_waits_longer_after_it_has_not() {
    let mut controller = settled(RULES);
    steps_until_trial(&mut controller, CHEAP, 0.0).unwrap();
    let newton =
        |fastest: f64| Report { error: 1.0, work: 60.0, fastest_rate: Some(fastest), ..plain() };
    let mut stiff = controller.clone();
    (0..100).for_each(|_| assert!(judge_at(&mut stiff, newton(1e3), CHEAP).is_ok()));
    assert!(stiff.memory.solver.is_stiff);
    judge_at(&mut stiff, newton(0.1), CHEAP).unwrap();
    assert!(!stiff.memory.solver.is_stiff);

    // Its steps are half as long again, and cost more than three times as much.
    let lasted = (1..10).find(|_| {
        judge_at(&mut controller, newton(1.0), CHEAP).is_ok() && !controller.memory.solver.is_stiff
    });
    assert_eq!(lasted, Some(4));
    assert_next(&controller, 2.64);
    assert_eq!(steps_until_trial(&mut controller, CHEAP, 0.0), Some(15));
}

#[test]
fn a_failure_turns_to_newton_only_if_stiffness_explains_it() {
    for (fastest, price, is_stiff, next) in
        [(1e6, CHEAP, true, 0.5), (1.0, CHEAP, false, 0.5), (264.0, DEAR, false, 0.01)]
    {
        let mut controller = settled(RULES);
        let report = Report { fastest_rate: Some(fastest), ..plain() };
        assert_eq!(
            fail(&mut controller, report, Failure::FixedPointDiverged, price),
            Ok(Verdict::Failed(Failure::FixedPointDiverged))
        );
        assert_eq!(controller.memory.solver.is_stiff, is_stiff);
        assert_next(&controller, next);
    }
}

fn energy(controller: &mut Controller, energy_change: f64, energy_noise: f64) -> (Verdict, usize) {
    let verdict = judge(controller, Report { energy_change, energy_noise, ..Report::default() });
    (verdict.unwrap(), controller.memory.stages.k)
}

#[test]
fn k_rises_for_a_change_of_energy_and_falls_after_quiet_steps() {
    let mut controller = Controller::new(FIXED, false);
    assert_eq!(energy(&mut controller, 1e8, 0.0), (Verdict::NeedsStages, 8));
    assert_eq!(energy(&mut controller, 1.0, 0.0), (Verdict::Accepted, 8));
    assert_eq!((1..100).find(|_| energy(&mut controller, 0.0, 0.0).1 == 4), Some(32));
}

#[test]
fn k_stays_where_more_stages_do_not_help() {
    let mut controller = Controller::new(FIXED, false);
    assert_eq!(energy(&mut controller, 1e4, 5e3), (Verdict::Accepted, 4));
    let mut controller = Controller::new(FIXED, false);
    // A few more stages may gain nothing next to a pole.
    for k in [8, 12, 20, 32] {
        assert_eq!(energy(&mut controller, 1e4, 0.0), (Verdict::NeedsStages, k));
    }
    assert_eq!(energy(&mut controller, 1e4, 0.0), (Verdict::Accepted, 4));
    let mut controller = Controller::new(Rules { chooses_k: false, ..FIXED }, false);
    assert_eq!(energy(&mut controller, 1e12, 0.0), (Verdict::Accepted, 4));
}

#[test]
fn a_drift_adds_a_bounded_number_of_stages_and_a_random_walk_none() {
    let [drifting, walking] = [1.0, -1.0].map(|sign: f64| {
        let mut controller = Controller::new(FIXED, false);
        (0..10_000).map(|step| energy(&mut controller, sign.powi(step) / 4.0, 0.0).1).max()
    });
    assert_eq!((drifting, walking), (Some(8), Some(4)));
}

#[test]
fn a_run_ends_only_if_its_pace_is_hopeless() {
    for (pace, rough, remaining, expected) in [
        (1.0, 0, 1e30, Ok(())),
        (1e-6, 0, 1e3, Ok(())),
        (1e-6, 0, 1e4, Err(Failure::TooSlow)),
        (1e-6, 2048, 1.0, Ok(())),
        (1e-6, 2048, 10.0, Err(Failure::Chattering)),
        (0.1, 2048, 1e7, Ok(())),
    ] {
        let mut progress = Progress { span: 4096.0 * pace, rough };
        assert_eq!(progress.check(4095, 1.0, remaining), Ok(()));
        assert_eq!(progress.check(4096, 1.0, remaining), expected, "{pace} {rough} {remaining}");
    }
}

#[test]
fn the_systematic_error_sums_to_less_than_the_random_walk() {
    let total: f64 = (0..1 << 24).map(systematic_error).sum();
    assert!(12.0 * total < 0.25 * 4096.0 / 2.0 && systematic_error(0) >= 1.0 / 1024.0);
}

#[test]
fn a_long_run_varies_the_lengths_that_follow_the_motion() {
    let spread = |controller: &Controller, first: u64, max_step: f64| {
        let lengths = (first..first + 100).map(|steps| controller.length(steps, max_step));
        1.0 - lengths.fold(1.0, f64::min)
    };
    let mut controller = settled(RULES);
    assert!((0.12..0.125).contains(&spread(&controller, 1 << 20, 0.0)));
    assert_eq!([spread(&controller, 0, 0.0), spread(&controller, 1 << 20, 1.0)], [0.0; 2]);
    controller.memory.solver.is_stiff = true;
    assert_eq!(spread(&controller, 1 << 20, 0.0), 0.0);
}
