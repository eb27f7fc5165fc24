//! Requests for something that, by its map, the device does not do.

use super::asked::{Asked, Verdict, point_phrase};
use super::exception::{by_other_function, sibling};
use super::explanation::{Advice, Correction};
use super::{Code, Findings, Severity, Subject};
use crate::map::{Point, RegisterMap};
use crate::protocol::{Access, Field, Function, Request, Table};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    Function,
    SubFunction(u16),
    /// The device has the function, but not for one of these values.
    FunctionForPoint,
    TooMany {
        access: Access,
        limit: u16,
    },
    ReadOnly,
    WriteOnly,
}

pub(super) fn check(map: &RegisterMap, asked: &Asked<'_>, findings: &mut Findings<'_>) {
    let Asked { request, verdict } = asked;
    let (habits, function) = (map.habits(), request.function());
    let is_refused = verdict.is_refusal();
    if !habits.supports(function) {
        // Maps seldom list a vendor's own functions, and a wrong table is the better explanation.
        let is_minor = !function.is_public() && !is_refused || findings.has(Code::WrongTable);
        findings.raise(if is_minor { Severity::Info } else { verdict.severity() }, Fault::Function);
    } else if let Request::Diagnostics { sub_function, .. } = *request
        && !habits.supports_diagnostic(sub_function)
    {
        findings.raise(verdict.severity(), Fault::SubFunction(sub_function));
    }
    if let Some(point) = read_only_point(map, request, *verdict) {
        // Devices often acknowledge such a write and ignore it, so a normal reply clears nothing.
        let is_in_read_only_table = matches!(point.table, Table::Input | Table::Discrete);
        let is_guess = point.guess || (is_in_read_only_table && *verdict == Verdict::Served);
        findings.raise(if is_guess { Severity::Info } else { Severity::Warning }, Fault::ReadOnly);
    }
    if *verdict == Verdict::Served {
        return;
    }
    if point_lacking(map, request).is_some() {
        findings.raise(Severity::Warning, Fault::FunctionForPoint);
    }
    let reads = request.reads().map(|access| (access, habits.read_limit(access.table)));
    let writes = request.writes().map(|access| (access, habits.write_limit(access.table)));
    if let Some((access, limit)) = reads.into_iter().chain(writes).find(|(access, limit)| access.quantity > *limit) {
        findings.raise(Severity::Warning, Fault::TooMany { access, limit });
    }
    if is_refused && write_only_point(map, request).is_some() {
        findings.raise(Severity::Warning, Fault::WriteOnly);
    }
}

fn point_lacking<'m>(map: &'m RegisterMap, request: &Request<'_>) -> Option<&'m Point> {
    let mut points = request.reads().into_iter().chain(request.writes()).flat_map(|access| map.touching(access));
    points.find(|point| !point.functions.is_empty() && !point.functions.contains(&request.function()))
}

/// A value that cannot be written and shares its address with none that can.
///
/// The same address in the read-only table is another register. It is taken to be what the master meant only if the
/// device refused the write, and the map has nothing at that address in the table written.
fn read_only_point<'m>(map: &'m RegisterMap, request: &Request<'_>, verdict: Verdict) -> Option<&'m Point> {
    let access = request.writes()?;
    let is_writable = |point: &Point| point.permission.can_write();
    let mut points = map.touching(access).peekable();
    if points.peek().is_none() {
        return map.starting_at(sibling(access.table), access.address).next().filter(|_| verdict.is_refusal());
    }
    points.find(|point| !is_writable(point) && !map.touching(point.access()).any(is_writable))
}

fn write_only_point<'m>(map: &'m RegisterMap, request: &Request<'_>) -> Option<&'m Point> {
    map.touching(request.reads()?).find(|point| !point.permission.can_read())
}

impl Fault {
    pub fn code(self) -> Code {
        match self {
            Self::Function | Self::SubFunction(_) | Self::FunctionForPoint => Code::UnsupportedFunction,
            Self::TooMany { .. } => Code::QuantityOutOfRange,
            Self::ReadOnly => Code::ReadOnlyWrite,
            Self::WriteOnly => Code::WriteOnlyRead,
        }
    }

    pub fn explain(self, subject: &Subject<'_>) -> Advice {
        self.advice(subject).unwrap_or_else(|| Advice::new(self.code().title()))
    }

    fn advice(self, subject: &Subject<'_>) -> Option<Advice> {
        let (row, map, Asked { request, verdict }) = (subject.row, subject.map()?, subject.asked()?);
        let function = request.function().0;
        Some(match self {
            Self::Function if verdict == Verdict::Served => Advice::new(format!(
                "The map does not list function {function}, yet the device served it. The map may be incomplete, or \
                 for another model."
            ))
            .at_field(row, &[Field::Function]),
            Self::Function => {
                let listed = numbers(&map.habits().functions);
                with_other_function(subject, map, &format!("By the map this device takes no function {function}, only {listed}."))?
            }
            Self::FunctionForPoint => {
                let point = point_lacking(map, &request)?;
                let (name, listed) = (point_phrase(point), numbers(&point.functions));
                with_other_function(subject, map, &format!("By the map {name} takes no function {function}, only {listed}."))?
            }
            Self::SubFunction(sub_function) => Advice::new(format!(
                "The map does not list diagnostic sub-function {sub_function} for this device. Sub-function 0, the \
                 loop-back, is the one that most have."
            ))
            .at_field(row, &[Field::SubFunction]),
            Self::TooMany { access, limit } => Advice::new(format!(
                "The request is for {access}, and by the map this device takes at most {limit} at a time. Split it."
            ))
            .at_field(row, &[Field::Quantity, if request.reads() == Some(access) { Field::ReadQuantity } else { Field::WriteQuantity }])
            .corrected(Correction::reading(row, Access { quantity: limit, ..access })),
            Self::ReadOnly => {
                let point = read_only_point(map, &request, verdict)?;
                let outcome = match verdict {
                    Verdict::Served => "The device acknowledged the write but may have ignored it: read the value back.",
                    _ => "Check the address, and look for a separate setting that changes it.",
                };
                Advice::new(format!("By the map {} is read-only. {outcome}", point_phrase(point)))
                    .at_field(row, &[Field::Address, Field::WriteAddress])
            }
            Self::WriteOnly => Advice::new(format!(
                "By the map {} can only be written, which is probably why the device refused. Leave it out of the read.",
                point_phrase(write_only_point(map, &request)?),
            ))
            .at_field(row, &[Field::Address, Field::ReadAddress]),
        })
    }
}

/// Adds the same request by its other function, if the map allows that one.
fn with_other_function(subject: &Subject<'_>, map: &RegisterMap, facts: &str) -> Option<Advice> {
    let other = by_other_function(&subject.row.request()?)
        .filter(|other| map.habits().supports(other.function()) && point_lacking(map, other).is_none());
    let remedy = match &other {
        Some(other) if other.writes().is_some() => {
            format!("Write the same value with function {}.", other.function().0)
        }
        Some(other) => format!("Try the same read with function {}.", other.function().0),
        None => "Use one of those, or check that this is the right map.".into(),
    };
    let correction = other.and_then(|other| Correction::of(subject.row, &other.encode()));
    Some(Advice::new(format!("{facts} {remedy}")).at_field(subject.row, &[Field::Function]).corrected(correction))
}

/// "3, 8 and 16"
fn numbers(functions: &[Function]) -> String {
    let numbers: Vec<String> = functions.iter().map(|function| function.0.to_string()).collect();
    match numbers.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => numbers.concat(),
    }
}
