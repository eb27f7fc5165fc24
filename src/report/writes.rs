//! The requests that write to a device, and the result of each.

use super::{ObservedWrite, ObservedWriteResult};
use crate::analysis::Analysis;
use crate::capture::Entry;
use crate::hex::Hex;
use crate::protocol::{DataBlock, Function};

pub(super) fn is_write(request: Entry<'_>) -> bool {
    request.is_intact() && request.function().is_some_and(Function::writes)
}

fn outcome(request: Entry<'_>) -> ObservedWriteResult {
    match request.trusted_partner() {
        Some(reply) => match reply.exception() {
            None => ObservedWriteResult::Accepted,
            Some(code) if code.leaves_outcome_open() => ObservedWriteResult::Unconfirmed,
            Some(_) => ObservedWriteResult::Refused,
        },
        None if request.is_broadcast() => ObservedWriteResult::Broadcast,
        None => ObservedWriteResult::Unconfirmed,
    }
}

pub(super) fn describe(analysis: &Analysis, row: Entry<'_>) -> Option<ObservedWrite> {
    let access = row.request().and_then(|request| request.writes());
    let outcome = outcome(row);
    Some(ObservedWrite {
        row: row.index(),
        time: row.time().map(|time| time.seconds()),
        device: row.device()?,
        function: row.function()?,
        table: access.map(|access| access.table),
        address: access.map(|access| access.address),
        quantity: access.map(|access| access.quantity),
        text: row.block().map_or_else(|| without_block(analysis, row), |block| values(analysis, row, block)),
        outcome,
        exception: row.trusted_partner().and_then(|reply| reply.exception()),
    })
}

/// Returns a text such as "Setpoint = 30.0, 7 = 1": the map's points, and then the addresses that no point covers.
fn values(analysis: &Analysis, row: Entry<'_>, block: DataBlock<'_>) -> String {
    let mut parts = Vec::new();
    let mut named = Vec::new();
    analysis.for_each_value(row, |reading| {
        parts.push(format!("{} = {reading}", reading.point.name));
        named.push(reading.point.extent());
    });
    let rest = block.items().filter(|(address, _)| !named.iter().any(|extent| extent.contains(*address)));
    if parts.is_empty() {
        parts.extend(rest.map(|(_, item)| item.to_string()));
    } else {
        parts.extend(rest.map(|(address, item)| format!("{address} = {item}")));
    }
    parts.join(", ")
}

/// Describes a write that has no plain values: a mask, a file record, a coil command or a malformed request.
fn without_block(analysis: &Analysis, row: Entry<'_>) -> String {
    match row.request() {
        Some(_) => analysis.summary(row).text,
        None => format!("malformed: {}", Hex::spaced(row.adu().pdu())),
    }
}
