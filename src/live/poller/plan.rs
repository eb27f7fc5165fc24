//! Covering the wanted addresses with as few reads as a device allows.

use crate::protocol::AddressRange;
use crate::sort;

/// One read, and the spans that it is made for, in order. A span is the addresses of one value with its status, or
/// of one scale factor. It is never split between reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlannedRead {
    pub access: AddressRange,
    pub spans: Vec<AddressRange>,
}

/// The smallest range that covers both, if they are in one table.
pub fn join(a: AddressRange, b: AddressRange) -> Option<AddressRange> {
    let address = a.address.min(b.address);
    let quantity = u16::try_from(a.end().max(b.end()) - u32::from(address)).ok()?;
    (a.table == b.table).then_some(AddressRange { table: a.table, address, quantity })
}

/// Merges the `wanted` reads, splitting none of them. Each merged read starts at the first that is left and
/// takes in all that `allowed` lets it. That gives the fewest reads, if a part of an allowed range is allowed too.
pub fn plan(mut wanted: Vec<PlannedRead>, allowed: impl Fn(AddressRange) -> bool) -> Vec<PlannedRead> {
    sort::by_key(&mut wanted, |read| read.access);
    let mut reads: Vec<PlannedRead> = Vec::new();
    for next in wanted {
        if let Some(read) = reads.last_mut()
            && let Some(access) = join(read.access, next.access)
            && (access == read.access || allowed(access))
        {
            read.access = access;
            read.spans.extend(next.spans);
        } else {
            reads.push(next);
        }
    }
    for read in &mut reads {
        sort::by_key(&mut read.spans, |span| *span);
        read.spans.dedup();
    }
    reads
}

impl PlannedRead {
    pub fn of(span: AddressRange) -> Self {
        Self { access: span, spans: vec![span] }
    }

    /// Whether the read is made for this span, and does not only happen to cover it.
    pub fn is_for(&self, span: AddressRange) -> bool {
        self.spans.binary_search(&span).is_ok()
    }

    /// Two narrower reads to try in place of a refused one; `None` for a single span. The cut goes
    /// through the widest gap, which is the likeliest cause, or else through the middle.
    pub fn halves(&self) -> Option<[Self; 2]> {
        let middle = self.spans.len() / 2;
        let mut end = self.spans.first()?.end();
        let cuts = self.spans.iter().enumerate().skip(1).map(|(position, span)| {
            let gap = u32::from(span.address).checked_sub(end);
            end = end.max(span.end());
            (gap, std::cmp::Reverse(position.abs_diff(middle)), position)
        });
        let (first, second) = self.spans.split_at_checked(cuts.max()?.2)?;
        Some([Self::around(first)?, Self::around(second)?])
    }

    /// Returns the smallest read that covers all of `spans`, if there are any and they are in one table.
    pub fn around(spans: &[AddressRange]) -> Option<Self> {
        let access = spans.iter().try_fold(*spans.first()?, |access, span| join(access, *span))?;
        Some(Self { access, spans: spans.to_vec() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::Table;

    fn holding(address: u16, quantity: u16) -> AddressRange {
        AddressRange { table: Table::Holding, address, quantity }
    }

    fn plan(spans: Vec<AddressRange>, allowed: impl Fn(AddressRange) -> bool) -> Vec<PlannedRead> {
        super::plan(spans.into_iter().map(PlannedRead::of).collect(), allowed)
    }

    fn ranges(reads: &[PlannedRead]) -> Vec<(u16, u16)> {
        reads.iter().map(|read| (read.access.address, read.access.quantity)).collect()
    }

    #[test]
    fn a_value_is_not_split_to_fill_a_read() {
        let spans = (0..4).map(|channel| holding(channel * 3, 3)).collect();
        assert_eq!(ranges(&plan(spans, |access| access.quantity <= 8)), [(0, 6), (6, 6)]);
    }

    #[test]
    fn tables_are_not_mixed_and_the_last_address_can_be_read() {
        let spans = vec![holding(65_535, 1), AddressRange { table: Table::Input, ..holding(65_534, 1) }, holding(0, 1)];
        assert_eq!(ranges(&plan(spans, |_| true)), [(65_534, 1), (0, 1), (65_535, 1)]);
    }

    #[test]
    fn a_refused_read_is_cut_at_its_widest_gap_or_else_in_the_middle() {
        let halves = |spans| plan(spans, |_| true)[0].halves().map(|halves| ranges(&halves));
        assert_eq!(
            halves(vec![holding(0, 1), holding(2, 1), holding(3, 1), holding(9, 2)]),
            Some(vec![(0, 4), (9, 2)])
        );
        assert_eq!(halves((0..4).map(|address| holding(address, 1)).collect()), Some(vec![(0, 2), (2, 2)]));
        assert_eq!(halves(vec![holding(0, 4)]), None);
    }

    /// Tries every way of grouping the spans.
    fn fewest(spans: &[AddressRange], limit: u16) -> usize {
        let fitting =
            (1..=spans.len()).filter(|count| PlannedRead::around(&spans[..*count]).unwrap().access.quantity <= limit);
        fitting.map(|count| 1 + fewest(&spans[count..], limit)).min().unwrap_or(0)
    }

    #[test]
    fn no_plan_has_fewer_reads() {
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..500 {
            let limit = rng.u16(4..20);
            let mut spans: Vec<_> = (0..rng.usize(1..10)).map(|_| holding(rng.u16(..50), rng.u16(1..5))).collect();
            spans.sort();
            let reads = plan(spans.clone(), |access| access.quantity <= limit);
            assert_eq!(reads.len(), fewest(&spans, limit), "{spans:?} within {limit}");
            assert!(spans.iter().all(|span| reads.iter().any(|read| read.access.covers(*span))));
        }
    }
}
