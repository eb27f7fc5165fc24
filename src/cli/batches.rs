//! Processes a capture's rows in batches on several threads, and returns the results in order.

use std::ops::Range;
use std::sync::mpsc::sync_channel;
use std::thread;

const ROWS_PER_BATCH: usize = 2048;
/// One thread consumes the results, and it cannot keep up with more workers than this.
const MAX_THREADS: usize = 4;
/// How many finished batches a worker may hold. This bounds the memory.
const MAX_BATCHES_AHEAD: usize = 4;

/// Calls `produce` for each batch of `rows`, and passes the results to `consume` in order, until that fails.
pub fn in_order<T: Send, E>(
    rows: Range<usize>,
    produce: impl Fn(Range<usize>) -> T + Sync,
    mut consume: impl FnMut(Range<usize>, T) -> Result<(), E>,
) -> Result<(), E> {
    let batches = || rows.clone().step_by(ROWS_PER_BATCH).map(|start| start..rows.end.min(start + ROWS_PER_BATCH));
    let threads = thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
    thread::scope(|scope| {
        let start_worker = |worker| {
            let (results, receiver) = sync_channel(MAX_BATCHES_AHEAD);
            let mut own_batches = batches().skip(worker).step_by(threads);
            let produce = &produce;
            // If the thread cannot be started, its channel is closed, and this thread does its batches below.
            let _ = thread::Builder::new()
                .spawn_scoped(scope, move || own_batches.try_for_each(|batch| results.send(produce(batch))).is_ok());
            receiver
        };
        let receivers: Vec<_> = (0..threads).map(start_worker).collect();
        batches().zip(receivers.iter().cycle()).try_for_each(|(batch, receiver)| {
            let result = receiver.recv().unwrap_or_else(|_| produce(batch.clone()));
            consume(batch, result)
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_comes_back_once_and_in_order() {
        let mut seen = Vec::new();
        let all: Result<(), ()> = in_order(5..50_000, Vec::from_iter, |_, rows| {
            seen.extend(rows);
            Ok(())
        });
        assert_eq!((all, seen), (Ok(()), Vec::from_iter(5..50_000)));
    }

    #[test]
    fn a_failure_stops_the_threads() {
        assert_eq!(in_order(0..usize::MAX / 2, |batch| batch.start, |_, start| Err(start)), Err(0));
    }
}
