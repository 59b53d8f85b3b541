//! Criterion benchmarks. Each group also prints its entries' ratios and errors, from turns taken
//! in one run: `cargo bench --features rayon`.

mod peers;

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use criterion::{Criterion, criterion_group, criterion_main};
use hbvm::ensemble::{Ensemble, Member, perturb};
use hbvm::problems::{Builtin, FpuChain};
use hbvm::{Builder, Guess, Integrator, IntoSystem, Solver, System};

thread_local! {
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: it passes every call on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: the caller's guarantees are the same.
        unsafe { std::alloc::System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { std::alloc::System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + size.saturating_sub(layout.size()));
        // SAFETY: likewise.
        unsafe { std::alloc::System.realloc(pointer, layout, size) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// A name, and work that returns a remark on its result.
type Entry<'a> = (String, Box<dyn Fn() -> String + 'a>);

fn entry<'a>(name: impl ToString, work: impl Fn() -> String + 'a) -> Entry<'a> {
    (name.to_string(), Box::new(work))
}

fn compare(criterion: &mut Criterion, title: &str, entries: &[Entry<'_>]) {
    let mut group = criterion.benchmark_group(title);
    let was_selected = Cell::new(false);
    for (name, work) in entries {
        group.bench_function(name, |bencher| {
            was_selected.set(true);
            bencher.iter(work);
        });
    }
    group.finish();
    if !was_selected.get() {
        return;
    }
    let mut best = vec![(f64::INFINITY, String::new()); entries.len()];
    let clock = Instant::now();
    while clock.elapsed() < Duration::from_secs(5) {
        for ((_, work), best) in entries.iter().zip(&mut best) {
            let start = Instant::now();
            best.1 = work();
            best.0 = best.0.min(start.elapsed().as_secs_f64());
        }
    }
    for ((name, _), (seconds, remark)) in entries.iter().zip(&best) {
        println!(
            "| {title} | {name} | {:.2} ms | {:.2} | {remark} |",
            seconds * 1e3,
            seconds / best[0].0
        );
    }
}

/// A built-in problem in `f64`.
struct Case {
    system: System<'static, f64>,
    from_file: System<'static, f64>,
    start: Vec<f64>,
    end_time: f64,
}

impl Case {
    fn new(builtin: Builtin) -> Self {
        let problem = builtin.problem();
        Self {
            system: builtin.system(&problem).unwrap(),
            from_file: problem.formula().into_system().unwrap(),
            start: problem.initial().unwrap(),
            end_time: problem.constant(problem.setting("t_end").unwrap().clone()).unwrap(),
        }
    }

    /// At the end state alone, which every peer gives.
    fn energy_error(&self, end: &[f64]) -> String {
        let [first, last] = [&self.start, end]
            .map(|state| self.system.clone().energy(0.0, state).unwrap().unwrap());
        format!("energy error {:.0e}", (last / first - 1.0).abs())
    }

    fn run(&self, builder: Builder<'_, f64>) -> String {
        let mut run = builder.start(0.0, &self.start).unwrap();
        run.advance_to(self.end_time).unwrap();
        format!("{}, {} iterations", self.energy_error(run.state()), run.statistics().iterations)
    }
}

fn defaults(criterion: &mut Criterion) {
    for &builtin in &Builtin::ALL[..4] {
        let case = &Case::new(builtin);
        let mut entries = vec![
            entry("built in", || case.run(Integrator::builder(&case.system))),
            entry("from the file", || case.run(Integrator::builder(&case.from_file))),
        ];
        match builtin {
            Builtin::Kepler => entries.extend(peers::explicit(case, peers::kepler)),
            Builtin::HenonHeiles => entries.extend(peers::explicit(case, peers::henon_heiles)),
            _ => {}
        }
        compare(criterion, builtin.name(), &entries);
    }
}

fn stiff_chain(criterion: &mut Criterion) {
    let case = &Case::new(Builtin::Fpu);
    let builder = || Integrator::builder(&case.system).k(6).s(3).step(0.1);
    let mut entries = vec![entry("auto", || case.run(builder()))];
    for solver in [Solver::Newton, Solver::Splitting, Solver::Blended] {
        entries.push(entry(solver, move || case.run(builder().solver(solver).guess(Guess::Zero))));
    }
    entries.push(entry("differential-equations GaussLegendre6", || {
        peers::gauss_legendre_6(case, 0.1)
    }));
    compare(criterion, "fpu", &entries);
}

fn long_chains(criterion: &mut Criterion) {
    let entries = [1_000, 10_000, 100_000].map(|masses| {
        let chain = FpuChain::new(vec![1e4; masses / 2]);
        // The same pattern all along, so that every length takes the same iterations.
        let start: Vec<f64> = (0..2 * masses)
            .map(|i| if i < masses { [0.0, 0.1, 0.15, 0.05, 0.12][i % 5] } else { 0.0 })
            .collect();
        entry(format!("{masses} masses"), move || {
            let before = ALLOCATED.get();
            let builder = Integrator::builder(&chain).k(6).s(3).step(0.1).solver(Solver::Splitting);
            let mut run = builder.start(0.0, &start).unwrap();
            run.advance_to(0.5).unwrap();
            let bytes = (ALLOCATED.get() - before) / masses;
            format!(
                "{bytes} bytes a mass, {} iterations, energy error {:.0e}",
                run.statistics().iterations,
                run.energy_error()
            )
        })
    });
    compare(criterion, "five steps of a chain", &entries);
}

fn ensemble(criterion: &mut Criterion) {
    let case = &Case::new(Builtin::HenonHeiles);
    let entries = [2, 1].map(|threads| {
        entry(format!("{threads} threads"), move || {
            let members = (0..32).map(|index| Member::new(perturb(&case.start, 1e-3, 0, index)));
            let ensemble = Ensemble::new(Integrator::builder(&case.system), 0.0, case.end_time)
                .threads(threads);
            ensemble.run(members, |_| ControlFlow::Continue(())).unwrap();
            "32 members".into()
        })
    });
    compare(criterion, "ensemble", &entries);
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = defaults, stiff_chain, long_chains, ensemble
}
criterion_main!(benches);
