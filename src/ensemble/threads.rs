//! Running members on the threads of one machine.

use std::ops::ControlFlow;

use super::Outcome;

/// A member that is ready to run, once it is told its place.
pub(crate) type Job<'j, V> = Box<dyn FnOnce(usize) -> Outcome<V> + Send + 'j>;

/// Hands the outcomes to `sink` in order until it breaks. Its channel and its pool are slow to
/// compile, so it is generic over the numbers alone.
#[inline(never)]
#[cfg_attr(not(feature = "rayon"), expect(unused_variables))]
pub(crate) fn run_jobs<V: Send>(
    threads: Option<usize>,
    jobs: &mut dyn Iterator<Item = Job<'_, V>>,
    sink: &mut dyn FnMut(Outcome<V>) -> ControlFlow<()>,
) {
    #[cfg(feature = "rayon")]
    if let Ok(pool) = rayon_core::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build()
    {
        let (sender, receiver) = std::sync::mpsc::channel();
        return pool.in_place_scope(|scope| {
            let receive = || receiver.recv().expect("a sender is alive");
            // A second member for each thread keeps it busy while the sink works.
            super::schedule::in_order(
                jobs,
                2 * pool.current_num_threads(),
                |place, job| {
                    let sender = sender.clone();
                    scope.spawn(move |_| drop(sender.send(job(place))));
                },
                receive,
                sink,
            );
        });
    }
    let _ = jobs.enumerate().try_for_each(|(place, job)| sink(job(place)));
}
