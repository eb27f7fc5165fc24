//! Rules for requests whose addresses miss the values that they were meant for.

use super::alignment::{MapAlignment, describes_table, first_gap, is_plausible_range};
use super::exception::sibling_table;
use super::explanation::{Advice, Correction, point_phrase};
use super::request::{CheckedRequest, DeviceReaction};
use super::{Code, FindingSink, RowContext, Severity};
use crate::map::{Point, RegisterMap};
use crate::protocol::{AddressRange, ExceptionCode, FieldKind, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct AddressFault {
    requested: AddressRange,
    problem: RangeProblem,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum RangeProblem {
    /// Another range was probably meant.
    Mistake(AddressMistake, AddressRange),
    /// The range covers only a part of a value.
    Split,
    /// A split that only follows from a mistake. The mistake's correction also repairs it.
    SplitByMistake,
    Reserved,
    Unmapped,
}

/// A common way to get an address wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum AddressMistake {
    Table,
    Modicon,
    Hex,
    OffByOne,
}

pub(super) fn check(map: Option<&RegisterMap>, checked: &CheckedRequest<'_>, findings: &mut FindingSink<'_>) {
    let read = checked.request.reads();
    let written = checked.request.writes();
    for access in [read, written].into_iter().flatten() {
        let mut raise = |severity, problem| findings.raise(severity, AddressFault { requested: access, problem });
        match map {
            Some(map) => check_range(map, access, Some(access) == read, checked.reaction, &mut raise),
            None => {
                if let Some(meant) = modicon_by_number(access, checked.reaction) {
                    raise(Severity::Warning, RangeProblem::Mistake(AddressMistake::Modicon, meant));
                }
            }
        }
    }
}

fn check_range(
    map: &RegisterMap,
    access: AddressRange,
    is_read: bool,
    reaction: DeviceReaction,
    raise: &mut impl FnMut(Severity, RangeProblem),
) {
    let alignment = MapAlignment::of(map, access);
    let splits_number = alignment.split_points().any(|point| !point.data_type.is_text());
    let is_described = alignment.touches || describes_table(map, access.table);
    // In a table that the map leaves out, only the device's refusal or the map's list of functions shows a mistake.
    let may_be_wrong =
        is_described || reaction.is_refusal() || !map.device_profile().supports(access.table.read_function());
    let mistake = if may_be_wrong && !alignment.is_exact() {
        likely_mistake(map, access, &alignment, is_read, reaction)
    } else {
        None
    };
    if let Some((mistake, meant)) = mistake {
        // A map often leaves out addresses next to those that it lists, so this is a warning only with more evidence.
        let severity = match mistake {
            AddressMistake::OffByOne if splits_number || reaction.blames_addresses() => Severity::Warning,
            AddressMistake::OffByOne => Severity::Info,
            _ => reaction.severity(),
        };
        raise(severity, RangeProblem::Mistake(mistake, meant));
    }
    if alignment.split_points().next().is_some() {
        match mistake {
            Some(_) => raise(Severity::Info, RangeProblem::SplitByMistake),
            None if splits_number => raise(Severity::Warning, RangeProblem::Split),
            // The first part of a string is still useful.
            None => raise(reaction.severity(), RangeProblem::Split),
        }
    }
    if map.reserved_in(access).is_some() {
        raise(reaction.severity(), RangeProblem::Reserved);
    } else if mistake.is_none()
        && is_described
        && reaction == DeviceReaction::Refused(ExceptionCode::ILLEGAL_ADDRESS)
        && first_gap(map, access).is_some()
    {
        raise(Severity::Warning, RangeProblem::Unmapped);
    }
}

/// Returns the most likely mistake that would turn a correct request into this one, and the range that was meant.
fn likely_mistake(
    map: &RegisterMap,
    access: AddressRange,
    alignment: &MapAlignment<'_>,
    is_read: bool,
    reaction: DeviceReaction,
) -> Option<(AddressMistake, AddressRange)> {
    let at = |address| AddressRange { address, ..access };
    let splits_start = matches!(alignment.splits, [Some(_), _]);
    let other = AddressRange { table: sibling_table(access.table), ..access };
    if is_read && !alignment.starts && !splits_start && !map.layout().aliases(access.table).contains(&other.table) {
        let other_alignment = MapAlignment::of(map, other);
        if other_alignment.is_exact() || (other_alignment.starts && !alignment.touches) {
            return Some((AddressMistake::Table, other));
        }
    }
    if !alignment.touches
        && let Some(meant) = modicon_by_map(map, access, is_read)
    {
        return Some((AddressMistake::Modicon, meant));
    }
    // A read that starts at a value and only continues past the map's last entry is not evidence of a mistake.
    let only_runs_on = alignment.starts
        && !alignment.skips_status
        && alignment.split_points().next().is_none()
        && !reaction.blames_addresses();
    let mut neighbours = [access.address.checked_sub(1), access.address.checked_add(1)].into_iter().flatten().map(at);
    if !only_runs_on && let Some(meant) = neighbours.find(|meant| is_plausible_range(map, *meant)) {
        return Some((AddressMistake::OffByOne, meant));
    }
    if alignment.touches || !reaction.blames_addresses() {
        return None;
    }
    let in_other_base = [reread_in_base(access.address, 16, 10), reread_in_base(access.address, 10, 16)];
    let hex = in_other_base.into_iter().flatten().map(at).find(|meant| is_plausible_range(map, *meant));
    let has_such_addresses = map.points().iter().any(|point| point.address >= access.table.first_number());
    let by_number = || modicon_by_number(access, reaction).filter(|_| !has_such_addresses);
    hex.map(|meant| (AddressMistake::Hex, meant)).or_else(|| by_number().map(|meant| (AddressMistake::Modicon, meant)))
}

/// Returns the range that was meant if the address is a register number such as 40001, and the map has a value there.
/// Some manuals start at 40000 instead, and a read may also use the other table's function.
fn modicon_by_map(map: &RegisterMap, access: AddressRange, is_read: bool) -> Option<AddressRange> {
    let tables = [Some(access.table), is_read.then(|| sibling_table(access.table))].into_iter().flatten();
    let mut meant = tables.filter(|table| *table != Table::Coil).flat_map(|table| {
        let addresses = [table.first_number(), table.first_number() - 1].map(|first| access.address.checked_sub(first));
        addresses.into_iter().flatten().map(move |address| AddressRange { table, address, ..access })
    });
    meant.find(|meant| MapAlignment::of(map, *meant).starts)
}

/// Returns the range that was meant if the address looks like a register number. Without a map, only a refusal makes it
/// suspect, because some devices really have such addresses.
fn modicon_by_number(access: AddressRange, reaction: DeviceReaction) -> Option<AddressRange> {
    let address = access.table.address_of_number(access.address)?;
    let is_suspect = reaction == DeviceReaction::Refused(ExceptionCode::ILLEGAL_ADDRESS);
    is_suspect.then_some(AddressRange { address, ..access })
}

/// Writes the number in the base `written`, and reads its digits in the base `read`.
fn reread_in_base(number: u16, written: u32, read: u32) -> Option<u16> {
    // As in 65535.
    const MAX_DIGITS: u32 = 5;
    let mut digits = (0..MAX_DIGITS).rev().map(|position| u32::from(number) / written.pow(position) % written);
    digits.try_fold(0, |sum, digit| (digit < read).then_some(sum * read + digit))?.try_into().ok()
}

impl AddressFault {
    pub fn code(self) -> Code {
        match self.problem {
            RangeProblem::Mistake(AddressMistake::Table, _) => Code::WrongTable,
            RangeProblem::Mistake(AddressMistake::Modicon, _) => Code::ModiconAddress,
            RangeProblem::Mistake(AddressMistake::Hex, _) => Code::HexAddress,
            RangeProblem::Mistake(AddressMistake::OffByOne, _) => Code::OffByOne,
            RangeProblem::Split | RangeProblem::SplitByMistake => Code::SplitValue,
            RangeProblem::Reserved => Code::ReservedAddress,
            RangeProblem::Unmapped => Code::UnmappedAddress,
        }
    }

    pub fn explain(self, context: &RowContext<'_>) -> Advice {
        let Self { requested, problem } = self;
        let advice = match (problem, context.map()) {
            (RangeProblem::Mistake(mistake, meant), map) => {
                let point = map.and_then(|map| map.touching(meant).next());
                Advice::new(mistake_message(mistake, requested, meant, point))
                    .corrected(context.moved(requested, meant))
            }
            (RangeProblem::Split, Some(map)) => explain_split(context, map, requested),
            (RangeProblem::SplitByMistake, Some(map)) => explain_split(context, map, requested).corrected(None),
            (_, Some(map)) => explain_outside_map(context, map, requested),
            (_, None) => Advice::new(self.code().title()),
        };
        let field =
            if self.code() == Code::WrongTable { FieldKind::Function } else { context.address_field(requested) };
        advice.at_field(context.row, &[field])
    }
}

fn mistake_message(
    mistake: AddressMistake,
    requested: AddressRange,
    meant: AddressRange,
    point: Option<&Point>,
) -> String {
    let sent = requested.address;
    let right = meant.address;
    let target = point.map(|point| format!(", where the map has \"{}\"", point.name)).unwrap_or_default();
    let item = meant.table.item_name();
    let function = meant.table.read_function().0;
    match mistake {
        AddressMistake::Table => format!(
            "Function {} reads {}s, and the map has none at {sent}. Probably {item} {right} was meant{target}: read it \
             with function {function}.",
            requested.table.read_function().0,
            requested.table.item_name(),
        ),
        AddressMistake::Modicon => format!(
            "The address {sent} looks like a manual's register number, sent as it is. Its first digit names the \
             table and does not go on the wire: try {item} {right}{target}."
        ),
        AddressMistake::Hex => format!(
            "The map has nothing at {sent} (0x{sent:04X}). Hex and decimal may have been confused: the same digits \
             also spell {right} (0x{right:04X}){target}."
        ),
        AddressMistake::OffByOne => format!(
            "The address is probably off by one: from {sent} the request does not line up with the map, and from \
             {right} it does{target}. Manuals often count from 1 where the wire counts from 0, and some tools \
             subtract 1 themselves."
        ),
    }
}

fn explain_split(context: &RowContext<'_>, map: &RegisterMap, requested: AddressRange) -> Advice {
    let alignment = MapAlignment::of(map, requested);
    let names: Vec<String> = alignment.split_points().map(point_phrase).collect();
    let names = match names.as_slice() {
        [first, second] if first != second => format!("{first} and of {second}"),
        names => names.first().cloned().unwrap_or_default(),
    };
    if context.row.request().and_then(|request| request.reads()) != Some(requested) {
        return Advice::new(format!(
            "The write covers only a part of {names}. The device may refuse it, or end up with a mix of the old and \
             the new value. Write all of the value's registers in one request, with function 16."
        ));
    }
    let [start, end] = alignment.splits.map(|point| point.map(Point::access));
    let address = start.map_or(requested.address, |value| value.address);
    let up_to = |end: u32| {
        let quantity = end.checked_sub(address.into())?.try_into().ok()?;
        let fits = quantity <= map.device_profile().read_limit(requested.table);
        Correction::reading(context.row, AddressRange { address, quantity, ..requested }).filter(|_| fits)
    };
    let whole = up_to(end.map_or(requested.end(), AddressRange::end)).or_else(|| up_to(end?.address.into()));
    Advice::new(format!(
        "The read covers only a part of {names}. A part alone means nothing, and parts read at different times may \
         not belong together. Read the whole value in one request."
    ))
    .corrected(whole)
}

/// Explains a range that includes reserved addresses, or addresses that the map lacks.
fn explain_outside_map(context: &RowContext<'_>, map: &RegisterMap, requested: AddressRange) -> Advice {
    let item = requested.table.item_name();
    let (first_bad, facts) = match map.reserved_in(requested) {
        Some(range) => {
            let reason = if range.reason.is_empty() { String::new() } else { format!(" ({})", range.reason) };
            let first = range.first;
            let last = range.last;
            let place = if first == last { format!("{item} {first}") } else { format!("{item}s {first} to {last}") };
            (first, format!("The request runs into {place}, which the map marks as reserved{reason}."))
        }
        None => {
            let unmapped = first_gap(map, requested).unwrap_or(requested.address);
            (unmapped, format!("The map has nothing at {item} {unmapped}, which is probably why the device refused."))
        }
    };
    let quantity = first_bad.saturating_sub(requested.address);
    let remedy = if quantity == 0 {
        "Check the address against the manual, and that this is the right map."
    } else {
        "One such address makes a device refuse the whole request: stop before it, and ask for the rest separately."
    };
    Advice::new(format!("{facts} {remedy}"))
        .corrected(Correction::reading(context.row, AddressRange { quantity, ..requested }))
}
