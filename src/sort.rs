//! A stable sort that has little code, for lists whose sorting time does not matter.
//!
//! The standard sort is compiled again for each use, which adds about a kilobyte (gzipped) to the page's download each
//! time. All uses of this one share one copy.

use std::cmp::Ordering;

/// Sorts like [`slice::sort_by_key`]: equal items keep their order.
pub fn by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    let key_at = |index| items.get(index).map(&key);
    let mut sources = sorted_indices(items.len(), &|left, right| key_at(left).cmp(&key_at(right)));
    // Applies the permutation, one cycle at a time. A position that is done is marked as its own source.
    for start in 0..items.len() {
        let mut position = start;
        while let Some(source) = sources.get_mut(position).map(|source| std::mem::replace(source, position))
            && source != start
        {
            items.swap(position, source);
            position = source;
        }
    }
}

#[inline(never)]
fn sorted_indices(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..len).collect();
    indices.sort_unstable_by(|left, right| compare(*left, *right).then(left.cmp(right)));
    indices
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in 0..100 {
            let mut items: Vec<_> = (0..len).map(|position| (rng.u8(..10), position)).collect();
            let mut expected = items.clone();
            expected.sort_by_key(|(key, _)| *key);
            super::by_key(&mut items, |(key, _)| *key);
            assert_eq!(items, expected);
        }
    }
}
