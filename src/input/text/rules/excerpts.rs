//! Leaves the runs that show a part or an early form of a frame, when a run nearby shows the real frame.

use memchr::memmem;

use super::Rule;
use super::thresholds::EXCERPT_REACH;
use crate::chunk::Side;
use crate::input::text::page::{AcceptedRun, ByteRun, TextPage};
use crate::input::text::template::TemplateSet;
use crate::protocol::{Direction, MBAP_LEN, RTU_OVERHEAD};

/// Replaces the rule of each such run.
pub fn mark(page: &TextPage, templates: &TemplateSet, accepted: &mut [AcceptedRun]) {
    for position in 0..accepted.len() {
        let (before, rest) = accepted.split_at_mut(position);
        let [this, after @ ..] = rest else { break };
        if let Some(rule) = judge(page, templates, before, this, after) {
            this.rule = rule;
        }
    }
}

fn judge(
    page: &TextPage,
    templates: &TemplateSet,
    before: &[AcceptedRun],
    this: &AcceptedRun,
    after: &[AcceptedRun],
) -> Option<Rule> {
    let run = &page.runs[this.run];
    let bytes = page.bytes_of(run);
    if after.first().is_some_and(|next| is_rewrapped(page, this, next)) {
        return Some(Rule::Rewrapped);
    }
    let frame_in = |other: &AcceptedRun| {
        let is_same_side = other.may_share_side(this);
        let is_same_bus = other.address == this.address;
        let other = &page.runs[other.run];
        (is_same_side && is_same_bus && other.is_proven() && other.template != run.template)
            .then(|| page.bytes_of(other))
    };
    let mut later = after.iter().take(EXCERPT_REACH).filter_map(frame_in);
    if has_no_transaction_id(run, bytes) {
        return later.any(|frame| frame != bytes && frame.get(2..) == bytes.get(2..)).then_some(Rule::Draft);
    }
    if run.is_proven() || templates[run.template].style.is_some() || bytes.len() < 2 {
        return None;
    }
    let earlier = before.iter().rev().take(EXCERPT_REACH).filter_map(frame_in);
    earlier.chain(later).any(|frame| memmem::find(frame, bytes).is_some()).then_some(Rule::Excerpt)
}

/// Some stacks log a Modbus/TCP request before they give it its transaction id.
fn has_no_transaction_id(run: &ByteRun, bytes: &[u8]) -> bool {
    run.proof.is_whole && bytes.len() > MBAP_LEN && bytes.starts_with(&[0; 5])
}

/// Some Modbus/TCP clients build an RTU frame first, and print it just before the frame that they send.
fn is_rewrapped(page: &TextPage, this: &AcceptedRun, next: &AcceptedRun) -> bool {
    let (rtu, tcp) = (&page.runs[this.run], &page.runs[next.run]);
    let is_beside =
        next.line == this.line || (next.line.index() <= this.line.index() + 1 && next.side != Side::Received);
    this.side == Side::Sent
        && is_beside
        && next.address == this.address
        && tcp.bytes.len() + RTU_OVERHEAD == rtu.bytes.len() + MBAP_LEN
        && rtu.proof.direction != Some(Direction::Response)
        && tcp.proof.is_whole
        && rtu.proof.is_whole
        && page.bytes_of(tcp).get(MBAP_LEN - 1..) == page.bytes_of(rtu).split_last_chunk::<2>().map(|(body, _)| body)
}
