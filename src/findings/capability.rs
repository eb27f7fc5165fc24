//! Rules for requests that the device does not support, according to its map.

use super::exception::{sibling_table, with_alternative_function};
use super::explanation::{Advice, Correction, point_phrase};
use super::request::{CheckedRequest, DeviceReaction};
use super::{Code, FindingSink, RowContext, Severity};
use crate::map::{Point, RegisterMap};
use crate::protocol::{AddressRange, FieldKind, Function, Request, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CapabilityFault {
    Function,
    SubFunction(u16),
    /// The device has the function, but not for one of these values.
    FunctionForPoint,
    QuantityPastLimit {
        access: AddressRange,
        limit: u16,
    },
    ReadOnly,
    WriteOnly,
}

pub(super) fn check(map: &RegisterMap, checked: &CheckedRequest<'_>, findings: &mut FindingSink<'_>) {
    let CheckedRequest { request, reaction } = checked;
    let profile = map.device_profile();
    let function = request.function();
    let is_refused = reaction.is_refusal();
    if !profile.supports(function) {
        // Maps seldom list a vendor's own functions, and a wrong table is the better explanation.
        let is_minor = (!function.is_public() && !is_refused) || findings.has(Code::WrongTable);
        findings.raise(if is_minor { Severity::Info } else { reaction.severity() }, CapabilityFault::Function);
    } else if let Request::Diagnostics { sub_function, .. } = *request
        && !profile.supports_diagnostic(sub_function)
    {
        findings.raise(reaction.severity(), CapabilityFault::SubFunction(sub_function));
    }
    if let Some(point) = read_only_point(map, request, *reaction) {
        // Devices often acknowledge such a write and ignore it, so a normal reply does not prove that it worked.
        let is_in_read_only_table = matches!(point.table, Table::Input | Table::Discrete);
        let is_guess = point.guess || (is_in_read_only_table && *reaction == DeviceReaction::Served);
        findings.raise(if is_guess { Severity::Info } else { Severity::Warning }, CapabilityFault::ReadOnly);
    }
    if *reaction == DeviceReaction::Served {
        return;
    }
    if point_without_function(map, request).is_some() {
        findings.raise(Severity::Warning, CapabilityFault::FunctionForPoint);
    }
    let reads = request.reads().map(|access| (access, profile.read_limit(access.table)));
    let writes = request.writes().map(|access| (access, profile.write_limit(access.table)));
    if let Some((access, limit)) = reads.into_iter().chain(writes).find(|(access, limit)| access.quantity > *limit) {
        findings.raise(Severity::Warning, CapabilityFault::QuantityPastLimit { access, limit });
    }
    if is_refused && write_only_point(map, request).is_some() {
        findings.raise(Severity::Warning, CapabilityFault::WriteOnly);
    }
}

/// Returns a point of the request that does not allow the request's function.
fn point_without_function<'m>(map: &'m RegisterMap, request: &Request<'_>) -> Option<&'m Point> {
    let mut points = request.reads().into_iter().chain(request.writes()).flat_map(|access| map.touching(access));
    points.find(|point| !point.functions.is_empty() && !point.functions.contains(&request.function()))
}

/// Returns a read-only point that the request writes to, unless a writable point has the same address.
///
/// The same address in the read-only table is another register. It is taken to be what the master meant only if the
/// device refused the write, and the map has nothing at that address in the table that was written.
fn read_only_point<'m>(map: &'m RegisterMap, request: &Request<'_>, reaction: DeviceReaction) -> Option<&'m Point> {
    let access = request.writes()?;
    let is_writable = |point: &Point| point.permission.can_write();
    let mut points = map.touching(access).peekable();
    if points.peek().is_none() {
        return map.starting_at(sibling_table(access.table), access.address).next().filter(|_| reaction.is_refusal());
    }
    points.find(|point| !is_writable(point) && !map.touching(point.access()).any(is_writable))
}

fn write_only_point<'m>(map: &'m RegisterMap, request: &Request<'_>) -> Option<&'m Point> {
    map.touching(request.reads()?).find(|point| !point.permission.can_read())
}

impl CapabilityFault {
    pub fn code(self) -> Code {
        match self {
            Self::Function | Self::SubFunction(_) | Self::FunctionForPoint => Code::UnsupportedFunction,
            Self::QuantityPastLimit { .. } => Code::QuantityOutOfRange,
            Self::ReadOnly => Code::ReadOnlyWrite,
            Self::WriteOnly => Code::WriteOnlyRead,
        }
    }

    pub fn explain(self, context: &RowContext<'_>) -> Advice {
        self.advice(context).unwrap_or_else(|| Advice::new(self.code().title()))
    }

    fn advice(self, context: &RowContext<'_>) -> Option<Advice> {
        let row = context.row;
        let map = context.map()?;
        let CheckedRequest { request, reaction } = context.checked_request()?;
        let function = request.function().0;
        Some(match self {
            Self::Function if reaction == DeviceReaction::Served => Advice::new(format!(
                "The map does not list function {function}, yet the device served it. The map may be incomplete, or \
                 for another model."
            ))
            .at_field(row, &[FieldKind::Function]),
            Self::Function => {
                let listed = function_numbers(&map.device_profile().functions);
                let facts = format!("By the map this device takes no function {function}, only {listed}.");
                with_other_function(context, map, &facts)?
            }
            Self::FunctionForPoint => {
                let point = point_without_function(map, &request)?;
                let name = point_phrase(point);
                let listed = function_numbers(&point.functions);
                let facts = format!("By the map {name} takes no function {function}, only {listed}.");
                with_other_function(context, map, &facts)?
            }
            Self::SubFunction(sub_function) => Advice::new(format!(
                "The map does not list diagnostic sub-function {sub_function} for this device. Sub-function 0, the \
                 loop-back, is the one that most have."
            ))
            .at_field(row, &[FieldKind::SubFunction]),
            Self::QuantityPastLimit { access, limit } => {
                let field =
                    if request.reads() == Some(access) { FieldKind::ReadQuantity } else { FieldKind::WriteQuantity };
                Advice::new(format!(
                    "The request is for {access}, and by the map this device takes at most {limit} at a time. Split it."
                ))
                .at_field(row, &[FieldKind::Quantity, field])
                .corrected(Correction::reading(row, AddressRange { quantity: limit, ..access }))
            }
            Self::ReadOnly => {
                let point = read_only_point(map, &request, reaction)?;
                let outcome = match reaction {
                    DeviceReaction::Served => {
                        "The device acknowledged the write but may have ignored it: read the value back."
                    }
                    _ => "Check the address, and look for a separate setting that changes it.",
                };
                Advice::new(format!("By the map {} is read-only. {outcome}", point_phrase(point)))
                    .at_field(row, &[FieldKind::Address, FieldKind::WriteAddress])
            }
            Self::WriteOnly => Advice::new(format!(
                "By the map {} can only be written, which is probably why the device refused. Leave it out of the \
                 read.",
                point_phrase(write_only_point(map, &request)?),
            ))
            .at_field(row, &[FieldKind::Address, FieldKind::ReadAddress]),
        })
    }
}

/// Builds the advice. It suggests the same request with the alternative function, if the map allows that one.
fn with_other_function(context: &RowContext<'_>, map: &RegisterMap, facts: &str) -> Option<Advice> {
    let other = with_alternative_function(&context.row.request()?).filter(|other| {
        map.device_profile().supports(other.function()) && point_without_function(map, other).is_none()
    });
    let remedy = match &other {
        Some(other) if other.writes().is_some() => {
            format!("Write the same value with function {}.", other.function().0)
        }
        Some(other) => format!("Try the same read with function {}.", other.function().0),
        None => "Use one of those, or check that this is the right map.".into(),
    };
    let correction = other.and_then(|other| Correction::of(context.row, &other.encode()));
    Some(Advice::new(format!("{facts} {remedy}")).at_field(context.row, &[FieldKind::Function]).corrected(correction))
}

/// Returns a list such as "3, 8 and 16".
fn function_numbers(functions: &[Function]) -> String {
    let function_numbers: Vec<String> = functions.iter().map(|function| function.0.to_string()).collect();
    match function_numbers.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => function_numbers.concat(),
    }
}
