//! What each function's request and reply are made of (application protocol, section 6).

use super::syntax::{EncodedInput, InputSyntax};
use super::{InputProblem, MessageKind};
use crate::protocol::{COIL_OFF, COIL_ON, ExceptionCode, Function, diagnostic_name, object_name};

/// One field that the user types.
#[derive(Clone, Copy, PartialEq)]
pub struct FormInput {
    pub label: &'static str,
    pub(super) syntax: InputSyntax,
    pub(super) initial: &'static str,
    names: Option<NamedCodes>,
}

/// A family of numbers that have names.
#[derive(Clone, Copy, PartialEq)]
enum NamedCodes {
    CoilValues,
    Diagnostics,
    Exceptions,
    IdCodes,
    Objects,
}

impl FormInput {
    const fn new(label: &'static str, syntax: InputSyntax, initial: &'static str) -> Self {
        Self { label, syntax, initial, names: None }
    }

    const fn named(self, names: NamedCodes) -> Self {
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
            Some(NamedCodes::CoilValues) => {
                vec![(format!("0x{COIL_ON:04X}"), "On"), (format!("0x{COIL_OFF:04X}"), "Off")]
            }
            Some(NamedCodes::Diagnostics) => listed(|number| diagnostic_name(number.into())),
            Some(NamedCodes::Exceptions) => listed(|number| ExceptionCode(number).name()),
            Some(NamedCodes::Objects) => listed(|number| (number < 7).then(|| object_name(number))),
            Some(NamedCodes::IdCodes) => listed(|number| {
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

    pub(super) fn encode(&self, text: &str) -> Result<EncodedInput, InputProblem> {
        self.syntax.encode(text).map_err(|reason| InputProblem { label: self.label, reason })
    }
}

/// A field after the function code.
#[derive(PartialEq)]
pub(super) enum FormPart {
    Typed(FormInput),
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

impl FormPart {
    pub fn input(&self) -> Option<&FormInput> {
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
pub struct FunctionForm {
    /// `None` where the code is typed too.
    pub(super) function: Option<Function>,
    /// Tells apart the forms of one function.
    variant: Option<&'static str>,
    request: &'static [FormPart],
    reply: &'static [FormPart],
}

impl FunctionForm {
    const fn new(function: u8, request: &'static [FormPart], reply: &'static [FormPart]) -> Self {
        Self { function: Some(Function(function)), variant: None, request, reply }
    }

    /// For a function whose reply repeats the request.
    const fn mirrored(function: u8, parts: &'static [FormPart]) -> Self {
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

    pub(super) fn parts(&self, message: MessageKind) -> &'static [FormPart] {
        match message {
            MessageKind::Request => self.request,
            MessageKind::Reply => self.reply,
            MessageKind::Exception => &[EXCEPTION],
        }
    }
}

const fn typed(label: &'static str, syntax: InputSyntax, initial: &'static str) -> FormPart {
    FormPart::Typed(FormInput::new(label, syntax, initial))
}

const fn named(label: &'static str, syntax: InputSyntax, initial: &'static str, names: NamedCodes) -> FormPart {
    FormPart::Typed(FormInput::new(label, syntax, initial).named(names))
}

pub(super) const TRANSACTION_ID: FormInput = FormInput::new("Transaction id", InputSyntax::Word, "1");
pub(super) const UNIT: FormInput = FormInput::new("Unit", InputSyntax::Byte, "1");
pub(super) const FUNCTION_CODE: FormInput = FormInput::new("Function code", InputSyntax::Byte, "65");

const ADDRESS: FormPart = typed("Address", InputSyntax::Word, "0");
const QUANTITY: FormPart = typed("Quantity", InputSyntax::Word, "1");
const BITS: FormPart = typed("Bits", InputSyntax::Bits, "0");
const REGISTERS: FormPart = typed("Registers", InputSyntax::Registers, "0");
const DATA: FormPart = typed("Data", InputSyntax::Bytes, "00 00");
const STATUS: FormPart = typed("Status", InputSyntax::Pattern, "0x0000");
const EVENT_COUNT: FormPart = typed("Event count", InputSyntax::Word, "0");
const EXCEPTION: FormPart = named("Exception", InputSyntax::Byte, "2", NamedCodes::Exceptions);
const ID_CODE: FormPart = named("Read code", InputSyntax::Byte, "1", NamedCodes::IdCodes);
const READ_DEVICE_ID: FormPart = FormPart::Fixed(14);

const RANGE: &[FormPart] = &[ADDRESS, QUANTITY];
const COUNTED_BITS: &[FormPart] = &[FormPart::ByteCount, BITS];
const COUNTED_REGISTERS: &[FormPart] = &[FormPart::ByteCount, REGISTERS];

/// The raw form comes last, so that a frame opens in it only when no other fits.
pub static FORMS: [FunctionForm; 21] = [
    FunctionForm::new(1, RANGE, COUNTED_BITS),
    FunctionForm::new(2, RANGE, COUNTED_BITS),
    FunctionForm::new(3, RANGE, COUNTED_REGISTERS),
    FunctionForm::new(4, RANGE, COUNTED_REGISTERS),
    FunctionForm::mirrored(5, &[ADDRESS, named("Coil value", InputSyntax::Pattern, "0x0000", NamedCodes::CoilValues)]),
    FunctionForm::mirrored(6, &[ADDRESS, typed("Value", InputSyntax::Register, "0")]),
    FunctionForm::new(7, &[], &[typed("Exception status", InputSyntax::Byte, "0")]),
    FunctionForm::mirrored(8, &[named("Sub-function", InputSyntax::Word, "0", NamedCodes::Diagnostics), DATA]),
    FunctionForm::new(11, &[], &[STATUS, EVENT_COUNT]),
    FunctionForm::new(
        12,
        &[],
        &[
            FormPart::ByteCount,
            STATUS,
            EVENT_COUNT,
            typed("Message count", InputSyntax::Word, "0"),
            typed("Events", InputSyntax::Bytes, ""),
        ],
    ),
    FunctionForm::new(15, &[ADDRESS, FormPart::Quantity, FormPart::ByteCount, BITS], RANGE),
    FunctionForm::new(16, &[ADDRESS, FormPart::Quantity, FormPart::ByteCount, REGISTERS], RANGE),
    FunctionForm::new(
        17,
        &[],
        &[FormPart::ByteCount, typed("Server id, run indicator and data", InputSyntax::Bytes, "01 FF")],
    ),
    FunctionForm::new(
        20,
        &[FormPart::ByteCount, typed("Records to read", InputSyntax::FileRanges, "1 0 1")],
        &[FormPart::ByteCount, typed("Records read", InputSyntax::Records, "0")],
    ),
    FunctionForm::mirrored(21, &[FormPart::ByteCount, typed("Records to write", InputSyntax::FileWrites, "1 0 0")]),
    FunctionForm::mirrored(
        22,
        &[ADDRESS, typed("AND mask", InputSyntax::Pattern, "0xFFFF"), typed("OR mask", InputSyntax::Pattern, "0x0000")],
    ),
    FunctionForm::new(
        23,
        &[
            typed("Read address", InputSyntax::Word, "0"),
            typed("Read quantity", InputSyntax::Word, "1"),
            typed("Write address", InputSyntax::Word, "0"),
            FormPart::Quantity,
            FormPart::ByteCount,
            REGISTERS,
        ],
        COUNTED_REGISTERS,
    ),
    FunctionForm::new(24, &[ADDRESS], &[FormPart::WideByteCount, FormPart::Quantity, REGISTERS]),
    FunctionForm::new(
        43,
        &[READ_DEVICE_ID, ID_CODE, named("Object id", InputSyntax::Byte, "0", NamedCodes::Objects)],
        &[
            READ_DEVICE_ID,
            ID_CODE,
            typed("Conformity level", InputSyntax::Byte, "1"),
            typed("More follows", InputSyntax::Byte, "0"),
            typed("Next object", InputSyntax::Byte, "0"),
            FormPart::ItemCount,
            typed("Objects", InputSyntax::Objects, "0=Vendor; 1=Product; 2=1.0"),
        ],
    )
    .called("Read Device Identification"),
    FunctionForm::mirrored(43, &[typed("MEI type", InputSyntax::Byte, "13"), DATA]),
    FunctionForm { function: None, variant: None, request: &[DATA], reply: &[DATA] },
];
