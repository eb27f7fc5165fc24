//! Requests that miss the values they were meant for.

use super::asked::{Asked, Fit, Verdict, describes_table, first_gap, is_natural, point_phrase};
use super::exception::sibling;
use super::explanation::{Advice, Correction};
use super::{Code, Findings, Severity, Subject};
use crate::map::{Point, RegisterMap};
use crate::protocol::{Access, ExceptionCode, Field, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fault {
    asked: Access,
    miss: Miss,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Miss {
    /// Another range was probably meant.
    Slip(Slip, Access),
    Split,
    /// A split that only follows from a slip, whose correction mends it too.
    SplitBySlip,
    Reserved,
    Unmapped,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Slip {
    Table,
    Modicon,
    Hex,
    OffByOne,
}

pub(super) fn check(map: Option<&RegisterMap>, asked: &Asked<'_>, findings: &mut Findings<'_>) {
    let (read, written) = (asked.request.reads(), asked.request.writes());
    for access in [read, written].into_iter().flatten() {
        let mut raise = |severity, miss| findings.raise(severity, Fault { asked: access, miss });
        match map {
            Some(map) => check_range(map, access, Some(access) == read, asked.verdict, &mut raise),
            None => {
                if let Some(meant) = modicon_by_looks(access, asked.verdict) {
                    raise(Severity::Warning, Miss::Slip(Slip::Modicon, meant));
                }
            }
        }
    }
}

fn check_range(
    map: &RegisterMap,
    access: Access,
    is_read: bool,
    verdict: Verdict,
    raise: &mut impl FnMut(Severity, Miss),
) {
    let fit = Fit::of(map, access);
    let splits_number = fit.cuts().any(|point| !point.data_type.is_text());
    let is_described = fit.touches || describes_table(map, access.table);
    // In a table that the map leaves out, only the device's refusal or the map's list of functions shows a mistake.
    let may_be_wrong = is_described || verdict.is_refusal() || !map.habits().supports(access.table.read_function());
    let slip = if may_be_wrong && !fit.is_exact() { slip(map, access, &fit, is_read, verdict) } else { None };
    if let Some((slip, meant)) = slip {
        // Next to a listed address there may well be one that the map leaves out.
        let severity = match slip {
            Slip::OffByOne if splits_number || verdict.blames_addresses() => Severity::Warning,
            Slip::OffByOne => Severity::Info,
            _ => verdict.severity(),
        };
        raise(severity, Miss::Slip(slip, meant));
    }
    if fit.cuts().next().is_some() {
        match slip {
            Some(_) => raise(Severity::Info, Miss::SplitBySlip),
            None if splits_number => raise(Severity::Warning, Miss::Split),
            // The start of a string still means something.
            None => raise(verdict.severity(), Miss::Split),
        }
    }
    if map.reserved_in(access).is_some() {
        raise(verdict.severity(), Miss::Reserved);
    } else if slip.is_none()
        && is_described
        && verdict == Verdict::Refused(ExceptionCode::ILLEGAL_ADDRESS)
        && first_gap(map, access).is_some()
    {
        raise(Severity::Warning, Miss::Unmapped);
    }
}

/// The likeliest mistake that would turn a natural request into this one.
fn slip(map: &RegisterMap, access: Access, fit: &Fit<'_>, is_read: bool, verdict: Verdict) -> Option<(Slip, Access)> {
    let at = |address| Access { address, ..access };
    let cuts_start = matches!(fit.cut, [Some(_), _]);
    let other = Access { table: sibling(access.table), ..access };
    if is_read && !fit.starts && !cuts_start && !map.layout().aliases(access.table).contains(&other.table) {
        let there = Fit::of(map, other);
        if there.is_exact() || there.starts && !fit.touches {
            return Some((Slip::Table, other));
        }
    }
    if !fit.touches
        && let Some(meant) = modicon_by_map(map, access, is_read)
    {
        return Some((Slip::Modicon, meant));
    }
    // A read that starts well and only runs on past the map's last entry is no sign of anything.
    let only_runs_on = fit.starts && !fit.skips_status && fit.cuts().next().is_none() && !verdict.blames_addresses();
    let mut neighbours = [access.address.checked_sub(1), access.address.checked_add(1)].into_iter().flatten().map(at);
    if !only_runs_on && let Some(meant) = neighbours.find(|meant| is_natural(map, *meant)) {
        return Some((Slip::OffByOne, meant));
    }
    if fit.touches || !verdict.blames_addresses() {
        return None;
    }
    let respelled = [respell(access.address, 16, 10), respell(access.address, 10, 16)];
    let hex = respelled.into_iter().flatten().map(at).find(|meant| is_natural(map, *meant));
    let has_such_addresses = map.points().iter().any(|point| point.address >= access.table.first_number());
    let by_looks = || modicon_by_looks(access, verdict).filter(|_| !has_such_addresses);
    hex.map(|meant| (Slip::Hex, meant)).or_else(|| by_looks().map(|meant| (Slip::Modicon, meant)))
}

/// Some manuals start at 40000 instead, and a read may have the function of the other table too.
fn modicon_by_map(map: &RegisterMap, access: Access, is_read: bool) -> Option<Access> {
    let tables = [Some(access.table), is_read.then(|| sibling(access.table))].into_iter().flatten();
    let mut meant = tables.filter(|table| *table != Table::Coil).flat_map(|table| {
        let addresses = [table.first_number(), table.first_number() - 1].map(|first| access.address.checked_sub(first));
        addresses.into_iter().flatten().map(move |address| Access { table, address, ..access })
    });
    meant.find(|meant| Fit::of(map, *meant).starts)
}

/// With no map to go by, only a refusal makes a 4xxxx address suspect: some devices really have them.
fn modicon_by_looks(access: Access, verdict: Verdict) -> Option<Access> {
    let address = access.table.address_of_number(access.address)?;
    let is_suspect = verdict == Verdict::Refused(ExceptionCode::ILLEGAL_ADDRESS);
    is_suspect.then_some(Access { address, ..access })
}

/// The number's digits in one base, read in another.
fn respell(number: u16, written: u32, read: u32) -> Option<u16> {
    let mut digits = (0..5).rev().map(|place| u32::from(number) / written.pow(place) % written);
    digits.try_fold(0, |sum, digit| (digit < read).then_some(sum * read + digit))?.try_into().ok()
}

impl Fault {
    pub fn code(self) -> Code {
        match self.miss {
            Miss::Slip(Slip::Table, _) => Code::WrongTable,
            Miss::Slip(Slip::Modicon, _) => Code::ModiconAddress,
            Miss::Slip(Slip::Hex, _) => Code::HexAddress,
            Miss::Slip(Slip::OffByOne, _) => Code::OffByOne,
            Miss::Split | Miss::SplitBySlip => Code::SplitValue,
            Miss::Reserved => Code::ReservedAddress,
            Miss::Unmapped => Code::UnmappedAddress,
        }
    }

    pub fn explain(self, subject: &Subject<'_>) -> Advice {
        let Self { asked, miss } = self;
        let advice = match (miss, subject.map()) {
            (Miss::Slip(slip, meant), map) => {
                let point = map.and_then(|map| map.touching(meant).next());
                Advice::new(slip_message(slip, asked, meant, point)).corrected(subject.moved(asked, meant))
            }
            (Miss::Split, Some(map)) => split(subject, map, asked),
            (Miss::SplitBySlip, Some(map)) => split(subject, map, asked).corrected(None),
            (_, Some(map)) => outside(subject, map, asked),
            (_, None) => Advice::new(self.code().title()),
        };
        let field = if self.code() == Code::WrongTable { Field::Function } else { subject.address_field(asked) };
        advice.at_field(subject.row, &[field])
    }
}

fn slip_message(slip: Slip, asked: Access, meant: Access, point: Option<&Point>) -> String {
    let (sent, right) = (asked.address, meant.address);
    let target = point.map(|point| format!(", where the map has \"{}\"", point.name)).unwrap_or_default();
    let (item, function) = (meant.table.item_name(), meant.table.read_function().0);
    match slip {
        Slip::Table => format!(
            "Function {} reads {}s, and the map has none at {sent}. Probably {item} {right} was meant{target}: read it \
             with function {function}.",
            asked.table.read_function().0,
            asked.table.item_name(),
        ),
        Slip::Modicon => format!(
            "The address {sent} looks like a manual's register number, sent as it is. Its first digit names the \
             table and does not go on the wire: try {item} {right}{target}."
        ),
        Slip::Hex => format!(
            "The map has nothing at {sent} (0x{sent:04X}). Hex and decimal may have been confused: the same digits \
             also spell {right} (0x{right:04X}){target}."
        ),
        Slip::OffByOne => format!(
            "The address is probably off by one: from {sent} the request does not line up with the map, and from \
             {right} it does{target}. Manuals often count from 1 where the wire counts from 0, and some tools \
             subtract 1 themselves."
        ),
    }
}

fn split(subject: &Subject<'_>, map: &RegisterMap, asked: Access) -> Advice {
    let fit = Fit::of(map, asked);
    let names: Vec<String> = fit.cuts().map(point_phrase).collect();
    let names = match names.as_slice() {
        [first, second] if first != second => format!("{first} and of {second}"),
        names => names.first().cloned().unwrap_or_default(),
    };
    if subject.row.request().and_then(|request| request.reads()) != Some(asked) {
        return Advice::new(format!(
            "The write covers only a part of {names}. The device may refuse it, or end up with a mix of the old and \
             the new value. Write all of the value's registers in one request, with function 16."
        ));
    }
    let [start, end] = fit.cut.map(|point| point.map(Point::access));
    let address = start.map_or(asked.address, |value| value.address);
    let up_to = |end: u32| {
        let quantity = end.checked_sub(address.into())?.try_into().ok()?;
        let fits = quantity <= map.habits().read_limit(asked.table);
        Correction::reading(subject.row, Access { address, quantity, ..asked }).filter(|_| fits)
    };
    let whole = up_to(end.map_or(asked.end(), Access::end)).or_else(|| up_to(end?.address.into()));
    Advice::new(format!(
        "The read covers only a part of {names}. A part alone means nothing, and parts read at different times may \
         not belong together. Read the whole value in one request."
    ))
    .corrected(whole)
}

/// A range that runs into reserved addresses, or into ones that the map lacks.
fn outside(subject: &Subject<'_>, map: &RegisterMap, asked: Access) -> Advice {
    let item = asked.table.item_name();
    let (first_bad, facts) = match map.reserved_in(asked) {
        Some(range) => {
            let reason = if range.reason.is_empty() { String::new() } else { format!(" ({})", range.reason) };
            let (first, last) = (range.first, range.last);
            let place = if first == last { format!("{item} {first}") } else { format!("{item}s {first} to {last}") };
            (first, format!("The request runs into {place}, which the map marks as reserved{reason}."))
        }
        None => {
            let gap = first_gap(map, asked).unwrap_or(asked.address);
            (gap, format!("The map has nothing at {item} {gap}, which is probably why the device refused."))
        }
    };
    let quantity = first_bad.saturating_sub(asked.address);
    let remedy = if quantity == 0 {
        "Check the address against the manual, and that this is the right map."
    } else {
        "One such address makes a device refuse the whole request: stop before it, and ask for the rest separately."
    };
    Advice::new(format!("{facts} {remedy}")).corrected(Correction::reading(subject.row, Access { quantity, ..asked }))
}
