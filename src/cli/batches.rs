//! Work on a capture's rows, spread over the machine's cores and taken back in order.

use std::ops::Range;
use std::sync::mpsc::sync_channel;
use std::thread;

const ROWS_PER_BATCH: usize = 2048;
/// The one thread that takes the results cannot keep up with more.
const MOST_THREADS: usize = 4;
/// How far a thread may run ahead, which bounds the memory.
const BATCHES_AHEAD: usize = 4;

/// Calls `make` for each batch of `rows`, and gives the results to `take` in order, until it fails.
pub fn in_order<T: Send, E>(
    rows: Range<usize>,
    make: impl Fn(Range<usize>) -> T + Sync,
    mut take: impl FnMut(Range<usize>, T) -> Result<(), E>,
) -> Result<(), E> {
    let batches = || rows.clone().step_by(ROWS_PER_BATCH).map(|start| start..rows.end.min(start + ROWS_PER_BATCH));
    let threads = thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
    thread::scope(|scope| {
        let start = |turn| {
            let (results, receiver) = sync_channel(BATCHES_AHEAD);
            let (mut share, make) = (batches().skip(turn).step_by(threads), &make);
            // If a thread cannot be had, its channel is closed and its share is done below.
            let _ = thread::Builder::new()
                .spawn_scoped(scope, move || share.try_for_each(|batch| results.send(make(batch))).is_ok());
            receiver
        };
        let receivers: Vec<_> = (0..threads).map(start).collect();
        batches().zip(receivers.iter().cycle()).try_for_each(|(batch, receiver)| {
            let result = receiver.recv().unwrap_or_else(|_| make(batch.clone()));
            take(batch, result)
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
