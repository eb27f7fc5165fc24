//! What each function's request and reply are made of (application protocol, section 6).

use super::syntax::{Encoded, Syntax};
use super::{Message, Problem};
use crate::protocol::{COIL_OFF, COIL_ON, ExceptionCode, Function, diagnostic_name, object_name};

/// Something to type.
#[derive(Clone, Copy, PartialEq)]
pub struct Input {
    pub label: &'static str,
    pub(super) syntax: Syntax,
    pub(super) initial: &'static str,
    names: Option<Names>,
}

/// A family of numbers that have names.
#[derive(Clone, Copy, PartialEq)]
enum Names {
    CoilValues,
    Diagnostics,
    Exceptions,
    IdCodes,
    Objects,
}

impl Input {
    const fn new(label: &'static str, syntax: Syntax, initial: &'static str) -> Self {
        Self { label, syntax, initial, names: None }
    }

    const fn named(self, names: Names) -> Self {
        Self { names: Some(names), ..self }
    }

    /// How to write a list. `None` for a single number.
    pub fn hint(&self) -> Option<&'static str> {
        self.syntax.hint()
    }

    /// The values that have names, each as the text to enter.
    pub fn choices(&self) -> Vec<(String, &'static str)> {
        let listed = |name: fn(u8) -> Option<&'static str>| {
            (0..=20).filter_map(|number| Some((number.to_string(), name(number)?))).collect()
        };
        match self.names {
            None => Vec::new(),
            Some(Names::CoilValues) => vec![(format!("0x{COIL_ON:04X}"), "On"), (format!("0x{COIL_OFF:04X}"), "Off")],
            Some(Names::Diagnostics) => listed(|number| diagnostic_name(number.into())),
            Some(Names::Exceptions) => listed(|number| ExceptionCode(number).name()),
            Some(Names::Objects) => listed(|number| (number < 7).then(|| object_name(number))),
            Some(Names::IdCodes) => listed(|number| {
                let names = ["Basic objects", "Regular objects", "Extended objects", "One object"];
                names.get(usize::from(number).checked_sub(1)?).copied()
            }),
        }
    }

    /// What the text means, for an input that is one number.
    pub fn number(&self, text: &str) -> Option<u16> {
        let bytes = self.encode(text).ok()?.bytes;
        Some(bytes.iter().fold(0, |number, byte| number << 8 | u16::from(*byte)))
    }

    pub(super) fn encode(&self, text: &str) -> Result<Encoded, Problem> {
        self.syntax.encode(text).map_err(|reason| Problem { label: self.label, reason })
    }
}

/// A field after the function code.
#[derive(PartialEq)]
pub(super) enum Part {
    Typed(Input),
    Fixed(u8),
    /// The number of bytes that follow.
    ByteCount,
    /// The same in two bytes.
    WideByteCount,
    /// The number of items in the list that follows.
    ItemCount,
    /// The same in two bytes.
    Quantity,
}

impl Part {
    pub fn input(&self) -> Option<&Input> {
        if let Self::Typed(input) = self { Some(input) } else { None }
    }

    /// `None` for a list, which runs to the end of the PDU.
    pub fn len(&self) -> Option<usize> {
        match self {
            Self::Typed(input) => input.syntax.len(),
            Self::Fixed(_) | Self::ByteCount | Self::ItemCount => Some(1),
            Self::WideByteCount | Self::Quantity => Some(2),
        }
    }
}

/// One function's messages.
#[derive(PartialEq)]
pub struct Form {
    /// `None` where the code is typed too.
    pub(super) function: Option<Function>,
    /// Tells apart the forms of one function.
    variant: Option<&'static str>,
    request: &'static [Part],
    reply: &'static [Part],
}

impl Form {
    const fn new(function: u8, request: &'static [Part], reply: &'static [Part]) -> Self {
        Self { function: Some(Function(function)), variant: None, request, reply }
    }

    /// For a function whose reply repeats the request.
    const fn mirrored(function: u8, parts: &'static [Part]) -> Self {
        Self::new(function, parts, parts)
    }

    const fn called(self, variant: &'static str) -> Self {
        Self { variant: Some(variant), ..self }
    }

    /// "3 Read Holding Registers".
    pub fn title(&self) -> String {
        let Some(function) = self.function else { return "Vendor function or raw data".into() };
        format!("{} {}", function.0, self.variant.or(function.name()).unwrap_or_default())
    }

    pub(super) fn parts(&self, message: Message) -> &'static [Part] {
        match message {
            Message::Request => self.request,
            Message::Reply => self.reply,
            Message::Exception => &[EXCEPTION],
        }
    }
}

const fn typed(label: &'static str, syntax: Syntax, initial: &'static str) -> Part {
    Part::Typed(Input::new(label, syntax, initial))
}

const fn named(label: &'static str, syntax: Syntax, initial: &'static str, names: Names) -> Part {
    Part::Typed(Input::new(label, syntax, initial).named(names))
}

pub(super) const TRANSACTION_ID: Input = Input::new("Transaction id", Syntax::Word, "1");
pub(super) const UNIT: Input = Input::new("Unit", Syntax::Byte, "1");
pub(super) const FUNCTION_CODE: Input = Input::new("Function code", Syntax::Byte, "65");

const ADDRESS: Part = typed("Address", Syntax::Word, "0");
const QUANTITY: Part = typed("Quantity", Syntax::Word, "1");
const BITS: Part = typed("Bits", Syntax::Bits, "0");
const REGISTERS: Part = typed("Registers", Syntax::Registers, "0");
const DATA: Part = typed("Data", Syntax::Bytes, "00 00");
const STATUS: Part = typed("Status", Syntax::Pattern, "0x0000");
const EVENT_COUNT: Part = typed("Event count", Syntax::Word, "0");
const EXCEPTION: Part = named("Exception", Syntax::Byte, "2", Names::Exceptions);
const ID_CODE: Part = named("Read code", Syntax::Byte, "1", Names::IdCodes);
const READ_DEVICE_ID: Part = Part::Fixed(14);

const RANGE: &[Part] = &[ADDRESS, QUANTITY];
const COUNTED_BITS: &[Part] = &[Part::ByteCount, BITS];
const COUNTED_REGISTERS: &[Part] = &[Part::ByteCount, REGISTERS];

/// The raw form comes last, so that a frame opens in it only when no other fits.
pub static FORMS: [Form; 21] = [
    Form::new(1, RANGE, COUNTED_BITS),
    Form::new(2, RANGE, COUNTED_BITS),
    Form::new(3, RANGE, COUNTED_REGISTERS),
    Form::new(4, RANGE, COUNTED_REGISTERS),
    Form::mirrored(5, &[ADDRESS, named("Coil value", Syntax::Pattern, "0x0000", Names::CoilValues)]),
    Form::mirrored(6, &[ADDRESS, typed("Value", Syntax::Register, "0")]),
    Form::new(7, &[], &[typed("Exception status", Syntax::Byte, "0")]),
    Form::mirrored(8, &[named("Sub-function", Syntax::Word, "0", Names::Diagnostics), DATA]),
    Form::new(11, &[], &[STATUS, EVENT_COUNT]),
    Form::new(
        12,
        &[],
        &[
            Part::ByteCount,
            STATUS,
            EVENT_COUNT,
            typed("Message count", Syntax::Word, "0"),
            typed("Events", Syntax::Bytes, ""),
        ],
    ),
    Form::new(15, &[ADDRESS, Part::Quantity, Part::ByteCount, BITS], RANGE),
    Form::new(16, &[ADDRESS, Part::Quantity, Part::ByteCount, REGISTERS], RANGE),
    Form::new(17, &[], &[Part::ByteCount, typed("Server id, run indicator and data", Syntax::Bytes, "01 FF")]),
    Form::new(
        20,
        &[Part::ByteCount, typed("Records to read", Syntax::FileRanges, "1 0 1")],
        &[Part::ByteCount, typed("Records read", Syntax::Records, "0")],
    ),
    Form::mirrored(21, &[Part::ByteCount, typed("Records to write", Syntax::FileWrites, "1 0 0")]),
    Form::mirrored(
        22,
        &[ADDRESS, typed("AND mask", Syntax::Pattern, "0xFFFF"), typed("OR mask", Syntax::Pattern, "0x0000")],
    ),
    Form::new(
        23,
        &[
            typed("Read address", Syntax::Word, "0"),
            typed("Read quantity", Syntax::Word, "1"),
            typed("Write address", Syntax::Word, "0"),
            Part::Quantity,
            Part::ByteCount,
            REGISTERS,
        ],
        COUNTED_REGISTERS,
    ),
    Form::new(24, &[ADDRESS], &[Part::WideByteCount, Part::Quantity, REGISTERS]),
    Form::new(
        43,
        &[READ_DEVICE_ID, ID_CODE, named("Object id", Syntax::Byte, "0", Names::Objects)],
        &[
            READ_DEVICE_ID,
            ID_CODE,
            typed("Conformity level", Syntax::Byte, "1"),
            typed("More follows", Syntax::Byte, "0"),
            typed("Next object", Syntax::Byte, "0"),
            Part::ItemCount,
            typed("Objects", Syntax::Objects, "0=Vendor; 1=Product; 2=1.0"),
        ],
    )
    .called("Read Device Identification"),
    Form::mirrored(43, &[typed("MEI type", Syntax::Byte, "13"), DATA]),
    Form { function: None, variant: None, request: &[DATA], reply: &[DATA] },
];
