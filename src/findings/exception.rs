//! The rule for exception replies. The advice depends on the request that was refused.

use super::explanation::{Advice, Correction, request_phrase, unit_phrase};
use super::{Code, Explanation, FindingSink, RowContext, Severity};
use crate::capture::{Entry, Pairing};
use crate::protocol::{AddressRange, COIL_OFF, COIL_ON, ExceptionCode, FieldKind, Function, Request, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ExceptionFault(ExceptionCode);

/// For intact frames only.
pub(super) fn check(context: &RowContext<'_>, findings: &mut FindingSink<'_>) {
    let Some(code) = context.row.exception() else { return };
    let severity = match code {
        ExceptionCode::ACKNOWLEDGE => Severity::Info,
        ExceptionCode::BUSY => Severity::Warning,
        _ => Severity::Error,
    };
    findings.raise(severity, ExceptionFault(code));
}

impl ExceptionFault {
    pub fn code(self) -> Code {
        Code::Exception
    }

    pub fn explain(self, context: &RowContext<'_>) -> Advice {
        let Self(code) = self;
        let row = context.row;
        let is_known = matches!(row.pairing(), Some(Pairing::Sure | Pairing::Late));
        let request = row.partner().filter(|request| is_known && request.is_intact());
        let asked = match (request, row.function()) {
            (Some(request), _) => request_phrase(request),
            (None, function) => format!("a request with function {}", function.map_or(0, |function| function.0)),
        };
        let name = code.name().map(|name| format!(" ({})", name.to_lowercase())).unwrap_or_default();
        let advice = request
            .and_then(|request| advise(code, &RowContext { row: request, ..*context }))
            .unwrap_or_else(|| Advice::new(general_advice(code)));
        let message =
            format!("{} answered {asked} with exception {}{name}. {}", unit_phrase(row), code.0, advice.message);
        Advice { message, ..advice }.at_field(row, &[FieldKind::Exception])
    }
}

fn advise(code: ExceptionCode, request: &RowContext<'_>) -> Option<Advice> {
    if code.blames_request()
        && let Some(cause) = known_cause(request)
    {
        return Some(Advice::new(cause.message).corrected(cause.correction));
    }
    let row = request.row;
    let decoded = request.row.request()?;
    match code {
        ExceptionCode::ILLEGAL_FUNCTION => illegal_function_advice(row, &decoded),
        ExceptionCode::ILLEGAL_ADDRESS => illegal_address_advice(row, &decoded),
        ExceptionCode::ILLEGAL_VALUE => illegal_value_advice(row, &decoded),
        ExceptionCode::DEVICE_FAILURE if decoded.writes().is_some() => Some(Advice::new(
            "It took the write and then failed to carry it out. The setting may be locked, or not allowed in the \
             present mode. Read the value back, and look for an error register in the manual.",
        )),
        _ => None,
    }
}

/// Returns what other rules have found wrong with the request. Causes come first in the order of the codes.
fn known_cause(request: &RowContext<'_>) -> Option<Explanation> {
    let mut found = Vec::new();
    request.check(&mut |finding| found.push(finding));
    let is_cause = |code| (Code::Truncated..Code::Exception).contains(&code);
    let causes = found.into_iter().filter(|finding| finding.severity().is_problem() && is_cause(finding.code()));
    causes.min_by_key(|finding| finding.code()).map(|finding| request.explain(finding))
}

/// Returns the same request with the alternative function: 3 and 4, 1 and 2, 6 and 16, 5 and 15.
pub(super) fn with_alternative_function<'a>(request: &Request<'a>) -> Option<Request<'a>> {
    Some(match *request {
        Request::Read(access) => Request::Read(AddressRange { table: sibling_table(access.table), ..access }),
        Request::WriteRegister { address, value } => Request::WriteRegisters { address, quantity: 1, data: value },
        Request::WriteRegisters { address, quantity: 1, data } => {
            Request::WriteRegister { address, value: data.try_into().ok()? }
        }
        Request::WriteCoil { address, .. } => {
            Request::WriteCoils { address, quantity: 1, data: request.written()?.bytes }
        }
        Request::WriteCoils { address, quantity: 1, data: [bits] } => {
            Request::WriteCoil { address, value: if bits & 1 == 1 { COIL_ON } else { COIL_OFF } }
        }
        _ => return None,
    })
}

/// Returns the other table with the same type of item. These two are often confused.
pub(super) fn sibling_table(table: Table) -> Table {
    match table {
        Table::Coil => Table::Discrete,
        Table::Discrete => Table::Coil,
        Table::Input => Table::Holding,
        Table::Holding => Table::Input,
    }
}

fn illegal_function_advice(row: Entry<'_>, request: &Request<'_>) -> Option<Advice> {
    let function = request.function();
    let Some(other) = with_alternative_function(request) else {
        let single = match function {
            Function::WRITE_REGISTERS => Function::WRITE_REGISTER,
            Function::WRITE_COILS => Function::WRITE_COIL,
            _ => return None,
        };
        return Some(Advice::new(format!(
            "It takes no function {}, or writing is locked. Try one address at a time, with function {}.",
            function.0, single.0,
        )));
    };
    let remedy = match other.reads() {
        Some(AddressRange { table, .. }) => format!(". The values may be {}s: read them", table.item_name()),
        None => ", or writing is locked. Try writing the same value".into(),
    };
    let message = format!("It takes no function {}{remedy} with function {}.", function.0, other.function().0);
    Some(Advice::new(message).corrected(Correction::of(row, &other.encode())))
}

fn illegal_address_advice(row: Entry<'_>, request: &Request<'_>) -> Option<Advice> {
    let access = request.reads().or(request.writes())?;
    let AddressRange { table, address, quantity } = access;
    let mut guesses = Vec::new();
    if let Some(lower) = address.checked_sub(1) {
        guesses.push(format!("the manual may count from 1, which makes the wire address {lower}"));
    }
    if quantity > 1 {
        let last = access.end() - 1;
        guesses.push(format!("the range, which ends at {last}, may cross a gap, so try fewer at a time"));
    }
    guesses.push(match request.writes() {
        Some(_) => "the address may be read-only, or part of a wider value".into(),
        None => format!(
            "the values may be {}s, for function {}",
            sibling_table(table).item_name(),
            sibling_table(table).read_function().0
        ),
    });
    let lacks = if quantity == 1 { "It has no such address" } else { "It lacks at least one of these addresses" };
    let one_lower =
        address.checked_sub(1).and_then(|address| Correction::reading(row, AddressRange { address, ..access }));
    Some(Advice::new(format!("{lacks}. Likely causes: {}.", guesses.join("; "))).corrected(one_lower))
}

fn illegal_value_advice(row: Entry<'_>, request: &Request<'_>) -> Option<Advice> {
    if request.writes().is_some() {
        return Some(Advice::new(
            "The frame is well formed, so the device probably rejects the value: check its range, its scale and, for \
             a wide value, the word order. Some devices also limit how many registers one write may carry.",
        ));
    }
    let access = request.reads()?;
    // About half, and an even number, so that 32-bit values stay whole.
    let half = AddressRange { quantity: (access.quantity / 4 * 2).max(1), ..access };
    Some(match access.quantity {
        1 if access.table.holds_bits() => Advice::new(
            "The frame is well formed, so the device may give its bits only in whole groups: try reading eight.",
        )
        .corrected(Correction::reading(row, AddressRange { quantity: 8, ..access })),
        1 => Advice::new("The frame is well formed, so the register may be part of a wider value: try reading two.")
            .corrected(Correction::reading(row, AddressRange { quantity: 2, ..access })),
        _ => Advice::new(
            "The frame is well formed, so the quantity is probably more than this device allows, or cuts a value in \
             two. Try a shorter read.",
        )
        .corrected(Correction::reading(row, half)),
    })
}

fn general_advice(code: ExceptionCode) -> String {
    let remedy = match code {
        ExceptionCode::ILLEGAL_FUNCTION => " Look up the functions that its manual lists.",
        ExceptionCode::ILLEGAL_ADDRESS => " Check the table, and whether the manual counts from 0 or from 1.",
        ExceptionCode::DEVICE_FAILURE => {
            " Look for a sensor fault or an error register; some devices also mean a wrong address."
        }
        ExceptionCode::ACKNOWLEDGE => " Wait, then ask whether it is done.",
        ExceptionCode::BUSY => " If it keeps happening, poll less often.",
        ExceptionCode::NEGATIVE_ACKNOWLEDGE => " Check that it is in a mode that allows it.",
        ExceptionCode::MEMORY_PARITY => " Try once more; if it stays, the device's memory may be failing.",
        ExceptionCode::GATEWAY_PATH => " Check the unit id against the gateway's routing table.",
        ExceptionCode::GATEWAY_TARGET => {
            " Check that the unit id is the device's serial address, then the gateway's baud rate, parity and \
             timeout, then the wiring."
        }
        _ => "",
    };
    format!("{}{remedy}", code.meaning())
}
