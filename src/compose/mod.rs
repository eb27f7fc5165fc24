//! Frames made from what a person types, and back.
//!
//! Counts, lengths and checksums are filled in. A value that fits its field but breaks a rule of the
//! protocol is accepted with a caution, since such frames are needed to test a device.

mod calculator;
mod form;
mod literal;
mod syntax;
#[cfg(test)]
mod tests;

pub use calculator::Checksums;
pub use form::{FORMS, FormInput, FunctionForm};
use form::{FUNCTION_CODE, FormPart, TRANSACTION_ID, UNIT};
pub use literal::Notation;

use crate::protocol::{
    AddressRange, Adu, Defect, Direction, Framing, Function, MAX_PDU_LEN, Request, Response, UnitId, wrap,
};

/// The three messages that a function has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MessageKind {
    Request,
    Reply,
    Exception,
}

impl MessageKind {
    pub fn direction(self) -> Direction {
        if self == Self::Request { Direction::Request } else { Direction::Response }
    }
}

/// What is wrong with one input.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{label}: {reason}")]
pub struct InputProblem {
    pub label: &'static str,
    pub reason: String,
}

/// A frame that the user is filling in.
#[derive(Clone, PartialEq)]
pub struct FrameDraft {
    pub framing: Framing,
    pub message: MessageKind,
    pub form: &'static FunctionForm,
    /// By label, so that an address stays when the function changes.
    texts: Vec<(&'static str, String)>,
}

impl Default for FrameDraft {
    fn default() -> Self {
        Self { framing: Framing::Rtu, message: MessageKind::Request, form: &FORMS[2], texts: Vec::new() }
    }
}

impl FrameDraft {
    /// The draft that composes this frame again, with a valid checksum. A PDU that no function's form
    /// can express comes as raw data. `None` if the frame ends before its function, or is too long.
    pub fn of_frame(adu: Adu<'_>, direction: Direction) -> Option<Self> {
        let pdu = adu.pdu();
        let message = match (direction, pdu) {
            (Direction::Request, _) => MessageKind::Request,
            (Direction::Response, [first, _]) if first & Function::EXCEPTION_BIT != 0 => MessageKind::Exception,
            (Direction::Response, _) => MessageKind::Reply,
        };
        let mut envelope = Self { framing: adu.framing, message, ..Self::default() };
        envelope.set(&UNIT, adu.unit()?.to_string());
        if let Some(id) = adu.transaction_id() {
            envelope.set(&TRANSACTION_ID, id.to_string());
        }
        FORMS.iter().find_map(|form| {
            let draft = Self { form, ..envelope.clone() }.filled_from(pdu)?;
            (draft.compose().ok()?.adu().pdu() == pdu).then_some(draft)
        })
    }

    /// What there is to fill in, in wire order.
    pub fn inputs(&self) -> impl Iterator<Item = &'static FormInput> + use<> {
        let transaction_id = (self.framing == Framing::Tcp).then_some(&TRANSACTION_ID);
        let function_code = self.form.function.is_none().then_some(&FUNCTION_CODE);
        let data = self.form.parts(self.message).iter().filter_map(FormPart::input);
        transaction_id.into_iter().chain([&UNIT]).chain(function_code).chain(data)
    }

    pub fn text(&self, input: &FormInput) -> &str {
        self.texts.iter().find(|(label, _)| *label == input.label).map_or(input.initial, |(_, text)| text)
    }

    pub fn set(&mut self, input: &FormInput, text: String) {
        self.texts.retain(|(label, _)| *label != input.label);
        self.texts.push((input.label, text));
    }

    /// The frame, or the problem of every input that has one.
    pub fn compose(&self) -> Result<ComposedFrame, Vec<InputProblem>> {
        let problems: Vec<InputProblem> =
            self.inputs().filter_map(|input| input.encode(self.text(input)).err()).collect();
        if !problems.is_empty() {
            return Err(problems);
        }
        let pdu = self.pdu();
        if let Some(longest) = self.inputs().last().filter(|_| pdu.len() > MAX_PDU_LEN) {
            let reason = format!("With this the PDU has {} bytes, and a frame carries {MAX_PDU_LEN}.", pdu.len());
            return Err(vec![InputProblem { label: longest.label, reason }]);
        }
        let bytes = wrap(self.framing, self.number(&TRANSACTION_ID), UnitId(self.number(&UNIT) as u8), &pdu);
        Ok(ComposedFrame { framing: self.framing, direction: self.message.direction(), bytes })
    }

    fn number(&self, input: &FormInput) -> u16 {
        input.number(self.text(input)).unwrap_or_default()
    }

    /// Built from the end, since a count comes before what it counts. One that overflows belongs to a
    /// PDU that is too long anyway.
    fn pdu(&self) -> Vec<u8> {
        let (mut tail, mut items) = (Vec::new(), 0);
        for part in self.form.parts(self.message).iter().rev() {
            let bytes = match part {
                FormPart::Typed(input) => {
                    let encoded = input.encode(self.text(input)).unwrap_or_default();
                    items = encoded.items;
                    encoded.bytes
                }
                FormPart::Fixed(byte) => vec![*byte],
                FormPart::ByteCount => vec![tail.len() as u8],
                FormPart::WideByteCount => (tail.len() as u16).to_be_bytes().to_vec(),
                FormPart::ItemCount => vec![items as u8],
                FormPart::Quantity => (items as u16).to_be_bytes().to_vec(),
            };
            tail = [bytes, tail].concat();
        }
        let function = self.form.function.map_or_else(|| self.number(&FUNCTION_CODE) as u8, |function| function.0);
        tail.insert(0, function | if self.message == MessageKind::Exception { Function::EXCEPTION_BIT } else { 0 });
        tail
    }

    /// Counts are skipped, not checked: the caller composes the result and compares.
    fn filled_from(mut self, pdu: &[u8]) -> Option<Self> {
        let (&first, mut rest) = pdu.split_first()?;
        if self.form.function.is_none() {
            let code = if self.message == MessageKind::Exception { Function::from_wire(first).0 } else { first };
            self.set(&FUNCTION_CODE, code.to_string());
        }
        let mut quantity = None;
        for part in self.form.parts(self.message) {
            let bytes;
            (bytes, rest) = rest.split_at_checked(part.len().unwrap_or(rest.len()))?;
            match part {
                FormPart::Typed(input) => self.set(input, input.syntax.spell(bytes, quantity)?),
                FormPart::Quantity => quantity = bytes.first_chunk().map(|word| u16::from_be_bytes(*word).into()),
                _ => {}
            }
        }
        Some(self)
    }
}

/// A finished frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ComposedFrame {
    framing: Framing,
    pub direction: Direction,
    /// For ASCII, the decoded bytes.
    bytes: Vec<u8>,
}

impl ComposedFrame {
    pub fn adu(&self) -> Adu<'_> {
        Adu::verified(self.framing, &self.bytes)
    }

    /// Why a device might refuse the frame, or take it otherwise than was meant.
    pub fn cautions(&self) -> Vec<String> {
        let adu = self.adu();
        let request = Request::decode(adu.pdu()).ok().filter(|_| self.direction == Direction::Request);
        let defect = match self.direction {
            Direction::Request => request.as_ref().and_then(Request::defect),
            Direction::Response => Response::decode(adu.pdu()).ok().and_then(|response| response.defect()),
        };
        let accesses = request.iter().flat_map(|request| [request.reads(), request.writes()]).flatten();
        let unit = adu.unit().filter(|_| self.framing != Framing::Tcp).and_then(|unit| unit_caution(unit, &request));
        unit.into_iter().chain(defect.map(defect_caution)).chain(accesses.filter_map(modicon_caution)).collect()
    }
}

fn unit_caution(unit: UnitId, request: &Option<Request<'_>>) -> Option<String> {
    match request {
        _ if unit > UnitId::MAX_SERIAL => Some(format!("On a serial line, units end at {}.", UnitId::MAX_SERIAL)),
        _ if unit != UnitId::BROADCAST => None,
        Some(request) if !request.only_reads() => {
            Some("Unit 0 is a broadcast: every device obeys, none replies.".into())
        }
        _ => Some("Unit 0 is a broadcast, which no device should answer.".into()),
    }
}

fn defect_caution(defect: Defect) -> String {
    match defect {
        Defect::Quantity { quantity, limit } => {
            format!("The quantity is {quantity}; the protocol allows 1 to {limit}.")
        }
        Defect::AddressOverflow(access) => format!("{access} run past the last address, 65535."),
        Defect::CoilValue(_) => "The protocol allows only 0xFF00 and 0x0000 as a coil's value.".into(),
        Defect::IdentificationCode(_) => "The protocol allows only 1 to 4 as the read code.".into(),
        _ => "The data does not have the shape that the protocol gives this function.".into(),
    }
}

/// Some devices really have a wire address 40001, so it is sent as typed.
fn modicon_caution(AddressRange { table, address, .. }: AddressRange) -> Option<String> {
    let (meant, first, item) = (table.address_of_number(address)?, table.first_number(), table.item_name());
    Some(format!("{address} is sent as it is. If the manual calls the first {item} {first}, enter {meant}."))
}
