//! Unit ids, function codes and exception codes, with their names.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A device's address on the line, or behind a gateway.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct UnitId(pub u8);

impl UnitId {
    /// On a serial line every device obeys this address, and none replies.
    pub const BROADCAST: Self = Self(0);
    /// The highest address that a serial device may have.
    pub const MAX_SERIAL: Self = Self(247);
}

impl fmt::Display for UnitId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A function code, without the exception bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Function(pub u8);

impl Function {
    pub const READ_COILS: Self = Self(1);
    pub const READ_DISCRETE_INPUTS: Self = Self(2);
    pub const READ_HOLDING_REGISTERS: Self = Self(3);
    pub const READ_INPUT_REGISTERS: Self = Self(4);
    pub const WRITE_COIL: Self = Self(5);
    pub const WRITE_REGISTER: Self = Self(6);
    pub const READ_EXCEPTION_STATUS: Self = Self(7);
    pub const DIAGNOSTICS: Self = Self(8);
    pub const GET_EVENT_COUNTER: Self = Self(11);
    pub const GET_EVENT_LOG: Self = Self(12);
    pub const WRITE_COILS: Self = Self(15);
    pub const WRITE_REGISTERS: Self = Self(16);
    pub const REPORT_SERVER_ID: Self = Self(17);
    pub const READ_FILE_RECORD: Self = Self(20);
    pub const WRITE_FILE_RECORD: Self = Self(21);
    pub const MASK_WRITE_REGISTER: Self = Self(22);
    pub const READ_WRITE_REGISTERS: Self = Self(23);
    pub const READ_FIFO_QUEUE: Self = Self(24);
    pub const ENCAPSULATED: Self = Self(43);

    /// Set in a reply's function byte when it is an exception (section 7).
    pub const EXCEPTION_BIT: u8 = 0x80;

    /// The function that a PDU's first byte names, whether or not it marks an exception.
    pub fn from_wire(byte: u8) -> Self {
        Self(byte & !Self::EXCEPTION_BIT)
    }

    /// The specification's name, or `None` for a vendor's function.
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::READ_COILS => "Read Coils",
            Self::READ_DISCRETE_INPUTS => "Read Discrete Inputs",
            Self::READ_HOLDING_REGISTERS => "Read Holding Registers",
            Self::READ_INPUT_REGISTERS => "Read Input Registers",
            Self::WRITE_COIL => "Write Single Coil",
            Self::WRITE_REGISTER => "Write Single Register",
            Self::READ_EXCEPTION_STATUS => "Read Exception Status",
            Self::DIAGNOSTICS => "Diagnostics",
            Self::GET_EVENT_COUNTER => "Get Comm Event Counter",
            Self::GET_EVENT_LOG => "Get Comm Event Log",
            Self::WRITE_COILS => "Write Multiple Coils",
            Self::WRITE_REGISTERS => "Write Multiple Registers",
            Self::REPORT_SERVER_ID => "Report Server ID",
            Self::READ_FILE_RECORD => "Read File Record",
            Self::WRITE_FILE_RECORD => "Write File Record",
            Self::MASK_WRITE_REGISTER => "Mask Write Register",
            Self::READ_WRITE_REGISTERS => "Read/Write Multiple Registers",
            Self::READ_FIFO_QUEUE => "Read FIFO Queue",
            Self::ENCAPSULATED => "Encapsulated Interface Transport",
            _ => return None,
        })
    }

    /// Whether it is a public function that writes coils, registers or files.
    pub fn writes(self) -> bool {
        matches!(self.0, 5 | 6 | 15 | 16 | 21..=23)
    }

    /// Whether it is in one of the two ranges that the specification reserves for vendors (section 5).
    #[inline]
    pub fn is_user_defined(self) -> bool {
        matches!(self.0, 65..=72 | 100..=110)
    }

    /// Whether this is one of the 19 public functions.
    pub fn is_public(self) -> bool {
        self.name().is_some()
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.write_str(name),
            None if matches!(self.0, 0 | Self::EXCEPTION_BIT..) => {
                write!(f, "Invalid function {0} (0x{0:02X})", self.0)
            }
            None => write!(f, "Vendor function {0} (0x{0:02X})", self.0),
        }
    }
}

/// Why a device refused a request (section 7).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ExceptionCode(pub u8);

impl ExceptionCode {
    pub const ILLEGAL_FUNCTION: Self = Self(1);
    pub const ILLEGAL_ADDRESS: Self = Self(2);
    pub const ILLEGAL_VALUE: Self = Self(3);
    pub const DEVICE_FAILURE: Self = Self(4);
    pub const ACKNOWLEDGE: Self = Self(5);
    pub const BUSY: Self = Self(6);
    /// Only the older Modicon specification has this one.
    pub const NEGATIVE_ACKNOWLEDGE: Self = Self(7);
    pub const MEMORY_PARITY: Self = Self(8);
    pub const GATEWAY_PATH: Self = Self(10);
    pub const GATEWAY_TARGET: Self = Self(11);

    /// The short name, or `None` for a vendor's code.
    pub fn name(self) -> Option<&'static str> {
        self.words().map(|(name, _)| name)
    }

    /// Whether the code can be caused by what was asked, rather than by the moment or the route.
    pub fn blames_request(self) -> bool {
        (Self::ILLEGAL_FUNCTION..=Self::DEVICE_FAILURE).contains(&self)
    }

    /// Whether the request may have been carried out in whole or in part. Exception 4 reports a failure in the
    /// middle of the action, 5 that it is still going on, and 11 that a gateway passed the request on. The
    /// meaning of a vendor's own code is not known.
    pub fn leaves_outcome_open(self) -> bool {
        !matches!(
            self,
            Self::ILLEGAL_FUNCTION
                | Self::ILLEGAL_ADDRESS
                | Self::ILLEGAL_VALUE
                | Self::BUSY
                | Self::NEGATIVE_ACKNOWLEDGE
                | Self::GATEWAY_PATH
        )
    }

    /// What the code means, as a sentence.
    pub fn meaning(self) -> &'static str {
        self.words()
            .map_or("This code is not in the specification; the device's manual should list it.", |(_, meaning)| {
                meaning
            })
    }

    fn words(self) -> Option<(&'static str, &'static str)> {
        Some(match self {
            Self::ILLEGAL_FUNCTION => {
                ("Illegal function", "The device does not support this function, or not in its present state.")
            }
            Self::ILLEGAL_ADDRESS => {
                ("Illegal data address", "At least one of the addresses asked for does not exist in the device.")
            }
            Self::ILLEGAL_VALUE => (
                "Illegal data value",
                "The request is malformed or its count is past the limit. Many devices also mean a value out of range.",
            ),
            Self::DEVICE_FAILURE => ("Device failure", "The device took the request and failed while carrying it out."),
            Self::ACKNOWLEDGE => ("Acknowledge", "The device took the request and needs a long time to finish it."),
            Self::BUSY => ("Device busy", "The device is busy with a long task. Send the request again later."),
            Self::NEGATIVE_ACKNOWLEDGE => {
                ("Negative acknowledge", "The device cannot carry out the programming request.")
            }
            Self::MEMORY_PARITY => ("Memory parity error", "The file record failed the device's consistency check."),
            Self::GATEWAY_PATH => (
                "Gateway path unavailable",
                "The gateway has no route to this unit: it is set up wrongly, or overloaded.",
            ),
            Self::GATEWAY_TARGET => {
                ("Gateway target failed to respond", "The gateway is alive, but the device behind it is silent.")
            }
            _ => return None,
        })
    }
}

impl fmt::Display for ExceptionCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.write_str(name),
            None => write!(f, "Vendor exception {}", self.0),
        }
    }
}

/// The name of a sub-function of function 8 (section 6.8.1).
pub fn diagnostic_name(sub_function: u16) -> Option<&'static str> {
    Some(match sub_function {
        0 => "Return Query Data",
        1 => "Restart Communications Option",
        2 => "Return Diagnostic Register",
        3 => "Change ASCII Input Delimiter",
        4 => "Force Listen Only Mode",
        10 => "Clear Counters and Diagnostic Register",
        11 => "Return Bus Message Count",
        12 => "Return Bus Communication Error Count",
        13 => "Return Bus Exception Error Count",
        14 => "Return Server Message Count",
        15 => "Return Server No Response Count",
        16 => "Return Server NAK Count",
        17 => "Return Server Busy Count",
        18 => "Return Bus Character Overrun Count",
        20 => "Clear Overrun Counter and Flag",
        _ => return None,
    })
}

/// The name of a device identification object (section 6.21).
pub fn object_name(id: u8) -> &'static str {
    match id {
        0 => "Vendor name",
        1 => "Product code",
        2 => "Revision",
        3 => "Vendor URL",
        4 => "Product name",
        5 => "Model name",
        6 => "User application name",
        7..=0x7F => "Reserved object",
        0x80.. => "Private object",
    }
}
