//! A row as one line of the frame list.

use serde::{Deserialize, Serialize};

use super::Analysis;
use super::changes::has_changed;
use crate::capture::{Device, Entry};
use crate::findings::{Code, Severity};
use crate::framing::Kind;
use crate::hex::Hex;

use crate::protocol::{COIL_OFF, COIL_ON, Direction, Request, Response, diagnostic_name, text_or_hex};
use crate::time::Timestamp;
use crate::words::count;

/// The frame list is never wide enough for more values or more bytes than this.
const MAX_VALUES: usize = 16;
const MAX_EXCERPT_LEN: usize = 24;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowSummary {
    pub index: usize,
    pub kind: Kind,
    pub direction: Option<Direction>,
    pub time: Option<Timestamp>,
    pub device: Option<Device>,
    /// A description such as "Read 13 holding registers at 4096". It is empty for the reply to a read that has
    /// `values`.
    pub text: String,
    /// The first values. They are the map's points, or else raw registers or bits.
    pub values: Vec<ValueSummary>,
    /// How many values are left out.
    pub more_values: usize,
    /// The most severe finding.
    pub problem: Option<(Severity, Code)>,
    pub has_note: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ValueSummary {
    /// It is empty for a raw register or bit.
    pub name: String,
    pub text: String,
    /// It differs from the last poll of the same addresses.
    pub changed: bool,
}

impl Analysis {
    pub fn summary(&self, entry: Entry<'_>) -> RowSummary {
        let mut values = Vec::new();
        let mut total = 0;
        let previous = self.previous_poll(entry);
        let block = entry.block();
        self.for_each_value(entry, |reading| {
            total += 1;
            if total <= MAX_VALUES {
                let changed = has_changed(&reading, block, previous);
                values.push(ValueSummary { name: reading.point.name.clone(), text: reading.text(), changed });
            }
        });
        if let Some(command) = self.coil_command(entry).filter(|_| total == 0) {
            total = 1;
            values.push(command);
        }
        if let Some(block) = block.filter(|_| total == 0) {
            total = block.access.quantity.into();
            values.extend(block.items().take(MAX_VALUES).map(|(address, item)| ValueSummary {
                name: String::new(),
                text: item.to_string(),
                changed: previous.is_some_and(|previous| previous.get(address) != Some(item)),
            }));
        }
        let mut problem: Option<(Severity, Code)> = None;
        self.checker().check(entry, &mut |finding| {
            if problem.is_none_or(|(highest, _)| finding.severity() > highest) {
                problem = Some((finding.severity(), finding.code()));
            }
        });
        let needs_no_text = !values.is_empty() && matches!(entry.response(), Some(Response::Read { .. }));
        RowSummary {
            index: entry.index(),
            kind: entry.kind(),
            direction: entry.direction(),
            time: entry.time(),
            device: entry.device(),
            text: if needs_no_text { String::new() } else { describe(entry) },
            more_values: total - values.len(),
            values,
            problem,
            has_note: self.note(entry).is_some(),
        }
    }

    /// Describes a device-specific value for function 5, such as one that toggles a relay.
    fn coil_command(&self, entry: Entry<'_>) -> Option<ValueSummary> {
        let Some(Request::WriteCoil { address, value }) = entry.request() else { return None };
        let is_intact_request = entry.is_intact() && entry.direction() == Some(Direction::Request);
        let (point, text) = self.map_of(entry).filter(|_| is_intact_request)?.coil_command(address, value)?;
        Some(ValueSummary { name: point.name.clone(), text, changed: false })
    }
}

/// Returns a description of the row, without its values.
pub fn describe(entry: Entry<'_>) -> String {
    let bytes = entry.adu().bytes;
    let function = || entry.function().map_or_else(|| "a frame".into(), |function| function.to_string());
    match (entry.kind(), entry.direction()) {
        (Kind::Noise, _) | (_, None) => format!("Noise, {}: {}", count(bytes.len(), "byte"), excerpt(bytes)),
        (Kind::Echo, _) => format!("Echo, {}", count(bytes.len(), "byte")),
        (Kind::Fragment, _) => format!("{}, cut off after {}", capitalized(function()), count(bytes.len(), "byte")),
        (Kind::Frame, Some(direction)) => match direction {
            Direction::Request => entry.request().map(|request| describe_request(&request)),
            Direction::Response => entry.response().map(|response| describe_response(&response, entry)),
        }
        .unwrap_or_else(|| format!("{}, malformed", capitalized(function()))),
    }
}

fn describe_request(request: &Request<'_>) -> String {
    let function = request.function();
    match (request, request.reads(), request.writes()) {
        (Request::MaskWriteRegister { address, and_mask, or_mask }, ..) => {
            format!("Mask holding register {address}: AND 0x{and_mask:04X}, OR 0x{or_mask:04X}")
        }
        (Request::WriteCoil { address, value }, ..) if !matches!(*value, COIL_ON | COIL_OFF) => {
            format!("Write 0x{value:04X} to coil {address}")
        }
        (_, Some(read), Some(written)) => format!("Read {read} and write {written}"),
        (_, Some(read), None) => format!("Read {read}"),
        (_, None, Some(written)) => format!("Write {written}"),
        (Request::Diagnostics { sub_function, .. }, ..) => diagnostic(*sub_function),
        (Request::ReadFifoQueue { address }, ..) => format!("Read the FIFO queue at {address}"),
        (Request::ReadIdentification { .. }, ..) => "Read device identification".into(),
        (Request::Vendor { data, .. } | Request::Encapsulated { data, .. }, ..) if !data.is_empty() => {
            format!("{function}: {}", excerpt(data))
        }
        _ => function.to_string(),
    }
}

fn describe_response(response: &Response<'_>, entry: Entry<'_>) -> String {
    let function = response.function();
    match (response, entry.access()) {
        (Response::Exception { code, .. }, _) => format!("Exception {}: {code}", code.0),
        (Response::Read { .. } | Response::ReadWriteRegisters { .. }, Some(access)) if entry.block().is_some() => {
            capitalized(access.to_string())
        }
        (Response::Read { table, data }, _) => format!("{}s: {}", capitalized(table.item_name().into()), excerpt(data)),
        (
            Response::ReadWriteRegisters { data } | Response::Vendor { data, .. } | Response::Encapsulated { data, .. },
            _,
        ) if !data.is_empty() => {
            format!("{function}: {}", excerpt(data))
        }
        (Response::ReadWriteRegisters { .. }, _) => function.to_string(),
        (_, Some(access)) => format!("Wrote {access}"),
        (Response::Diagnostics { sub_function, data }, _) => {
            format!("{}: {}", diagnostic(*sub_function), excerpt(data))
        }
        (Response::ExceptionStatus(status), _) => format!("Exception status 0x{status:02X}"),
        (Response::EventCounter { event_count, .. }, _) => format!("Event count {event_count}"),
        (Response::EventLog { events, .. }, _) => format!("Event log with {}", count(events.len(), "event")),
        (Response::FifoQueue { count: queued, .. }, _) => format!("FIFO queue with {}", count(*queued, "value")),
        (Response::ServerId(data), _) => format!("Server id: {}", text_or_hex(data)),
        (Response::Identification(identification), _) => {
            let objects: Vec<_> = identification.objects.iter().map(|(_, value)| text_or_hex(value)).collect();
            format!("Identification: {}", objects.join(", "))
        }
        _ => function.to_string(),
    }
}

fn diagnostic(sub_function: u16) -> String {
    diagnostic_name(sub_function).map_or_else(|| format!("Diagnostics {sub_function}"), str::to_owned)
}

fn excerpt(bytes: &[u8]) -> String {
    match bytes.split_at_checked(MAX_EXCERPT_LEN) {
        Some((shown, [_, ..])) => format!("{} …", Hex::spaced(shown)),
        _ => Hex::spaced(bytes).to_string(),
    }
}

fn capitalized(mut text: String) -> String {
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    text
}
