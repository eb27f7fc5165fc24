//! A frame as a table of fields, for showing. Every byte is in the span of exactly one field.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::field::{DecodeError, FieldKind, FieldReader, FieldRole, Spans, big_endian};
use super::{AddressRange, Adu, Checksum, Direction, Framing, Function, MBAP_LEN, Request, Response, Table};
use crate::hex::Hex;
use crate::words::count;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Dissection {
    pub fields: Vec<FieldRow>,
    /// Where and why decoding stopped, as a sentence.
    pub stop: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FieldRow {
    /// Offsets into the frame's bytes.
    pub span: Range<usize>,
    pub role: FieldRole,
    pub name: String,
    pub value: String,
    /// Whether this is one whole register of data.
    pub is_register: bool,
    /// The wire address of a register, or of a byte's first bit, where it is known.
    pub address: Option<u16>,
}

/// Decodes as much of a frame as there is. Given its `request`, a reply's data gets its addresses.
pub fn dissect(adu: Adu<'_>, direction: Direction, request: Option<&Request<'_>>) -> Dissection {
    let (spans, stop) = spans(adu, direction);
    let context = DissectionContext { adu, direction, data: data_addresses(adu, direction, request, &spans) };
    let mut fields = Vec::new();
    for (field, span) in spans {
        let step = field.item_len().unwrap_or(span.len()).max(1);
        let items = span.clone().step_by(step).map(|start| start..span.end.min(start + step));
        fields.extend(items.enumerate().map(|(position, item)| context.row(field, item, position)));
    }
    let stop = stop.map(|(base, stop)| format!("Decoding stopped at byte {}: {stop}.", base + stop.offset() + 1));
    Dissection { fields, stop }
}

/// Where the frame has the first of the `wanted` fields, trying them in their order.
pub fn field_span(adu: Adu<'_>, direction: Direction, wanted: &[FieldKind]) -> Option<Range<usize>> {
    let (spans, _) = spans(adu, direction);
    wanted.iter().find_map(|wanted| spans.iter().find(|(field, _)| field == wanted)).map(|(_, span)| span.clone())
}

/// Every field's span in the frame, and any decoding error with the offset that it counts from.
fn spans(adu: Adu<'_>, direction: Direction) -> (Spans, Option<(usize, DecodeError)>) {
    let (body, checksum) = adu.split_checksum();
    let mut spans = Spans::new();
    let mut stop = read_header(adu.framing, &mut FieldReader::new(body, Some(&mut spans))).err().map(|stop| (0, stop));
    if stop.is_none() {
        let base = adu.framing.header_len();
        let mut inner = Spans::new();
        stop = match direction {
            Direction::Request => Request::decode_with_spans(adu.pdu(), Some(&mut inner)).err(),
            Direction::Response => Response::decode_with_spans(adu.pdu(), Some(&mut inner)).err(),
        }
        .map(|stop| (base, stop));
        spans.extend(inner.into_iter().map(|(field, span)| (field, base + span.start..base + span.end)));
    }
    let decoded = spans.last().map_or(0, |(_, span)| span.end);
    if decoded < body.len() {
        spans.push((FieldKind::Undecoded, decoded..body.len()));
    }
    if !checksum.is_empty() {
        spans.push((FieldKind::Checksum, body.len()..adu.bytes.len()));
    }
    (spans, stop)
}

fn read_header(framing: Framing, frame: &mut FieldReader<'_, '_>) -> Result<u8, DecodeError> {
    if framing == Framing::Tcp {
        frame.u16(FieldKind::TransactionId)?;
        frame.u16(FieldKind::ProtocolId)?;
        frame.u16(FieldKind::Length)?;
    }
    frame.u8(FieldKind::Unit)
}

/// The table that a function's addresses refer to.
fn table_of(adu: Adu<'_>) -> Table {
    match adu.pdu().first().copied().map(Function::from_wire) {
        Some(Function::WRITE_COIL | Function::WRITE_COILS) => Table::Coil,
        function => function.and_then(Table::read_by).unwrap_or(Table::Holding),
    }
}

/// The addresses of the frame's data. They are taken from the spans rather than from the decoded
/// message, so that a cut-off frame has them too.
fn data_addresses(
    adu: Adu<'_>,
    direction: Direction,
    request: Option<&Request<'_>>,
    spans: &Spans,
) -> Option<AddressRange> {
    let number = |wanted: &[FieldKind]| {
        let (_, span) = spans.iter().find(|(field, _)| wanted.contains(field))?;
        adu.bytes.get(span.clone()).map(big_endian)
    };
    if let Some(address) = number(&[FieldKind::Address, FieldKind::WriteAddress]) {
        let quantity = number(&[FieldKind::Quantity, FieldKind::WriteQuantity]).unwrap_or(1);
        return Some(AddressRange { table: table_of(adu), address, quantity });
    }
    let asked = request.filter(|_| direction == Direction::Response)?.reads()?;
    (number(&[FieldKind::ByteCount]).map(usize::from) == Some(asked.byte_count())).then_some(asked)
}

struct DissectionContext<'a> {
    adu: Adu<'a>,
    direction: Direction,
    data: Option<AddressRange>,
}

impl DissectionContext<'_> {
    /// `position` counts the items of a field that is a list.
    fn row(&self, field: FieldKind, span: Range<usize>, position: usize) -> FieldRow {
        let bytes = self.adu.bytes.get(span.clone()).unwrap_or_default();
        let number = big_endian(bytes);
        let mut row = FieldRow {
            span,
            role: field.role(),
            name: field.name().to_owned(),
            value: field.describe(bytes, self.direction),
            is_register: false,
            address: None,
        };
        let follow = (self.adu.bytes.len() + 1).saturating_sub(MBAP_LEN);
        match field {
            FieldKind::ProtocolId if number != 0 => row.fault("Modbus is 0"),
            FieldKind::Length if usize::from(number) != follow => {
                row.fault(&format!("but what follows is {}", count(follow, "byte")))
            }
            FieldKind::Unit if number == 0 && self.adu.framing != Framing::Tcp => row.value.push_str(" (broadcast)"),
            FieldKind::Address | FieldKind::ReadAddress | FieldKind::WriteAddress => {
                row.value = format!("{number} (0x{number:04X}, {})", table_of(self.adu).modicon(number));
            }
            FieldKind::Registers if bytes.len() == 2 => {
                row.is_register = true;
                row.address = self.address_at(position);
                row.name = row
                    .address
                    .map_or_else(|| format!("Register +{position}"), |address| format!("Register {address}"));
            }
            FieldKind::Bits => self.describe_bits(&mut row, number, position * 8),
            FieldKind::Checksum => self.describe_checksum(&mut row, bytes),
            _ => {}
        }
        row
    }

    fn address_at(&self, offset: usize) -> Option<u16> {
        let data = self.data?;
        data.address.checked_add(u16::try_from(offset).ok()?).filter(|address| data.contains(*address))
    }

    /// Lists a byte's bits in address order, without the padding where the quantity is known.
    fn describe_bits(&self, row: &mut FieldRow, byte: u16, first: usize) {
        let addresses: Vec<u16> = (first..first + 8).map_while(|offset| self.address_at(offset)).collect();
        let noun = if table_of(self.adu) == Table::Coil { "Coil" } else { "Input" };
        row.address = addresses.first().copied();
        row.name = match addresses.as_slice() {
            [] => format!("{noun}s +{first} to +{}", first + 7),
            [only] => format!("{noun} {only}"),
            [first, .., last] => format!("{noun}s {first} to {last}"),
        };
        let shown = if addresses.is_empty() { 8 } else { addresses.len() };
        row.value = (0..shown).map(|bit| (byte >> bit & 1).to_string()).collect::<Vec<_>>().join(" ");
    }

    fn describe_checksum(&self, row: &mut FieldRow, sent: &[u8]) {
        row.name = self.adu.framing.checksum_name().to_owned();
        row.value = Hex::spaced(sent).to_string();
        if self.adu.checksum == Checksum::Ok {
            row.value.push_str(", ok");
        } else {
            row.fault(&format!("bad: expected {}", Hex::spaced(&self.adu.expected_checksum())));
        }
    }
}

impl FieldRow {
    fn fault(&mut self, remark: &str) {
        self.role = FieldRole::Fault;
        self.value = format!("{}, {remark}", self.value);
    }
}
