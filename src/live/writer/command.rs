//! What the user asks to have sent, and how that is encoded as a request.

use serde::{Deserialize, Serialize};

use crate::live::UnitRequest;
use crate::live::poller::{own_read, scale_read};
use crate::map::{DecodedValue, EncodeError, EncodedWrite, Memory, Point, RegisterMap, ValueInput};
use crate::protocol::{AddressRange, COIL_OFF, COIL_ON, DataBlock, Function, Request, UnitId};

/// A new value, as the user gave it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum NewValue {
    /// A number in the point's unit, a label or a string.
    Typed(String),
    Bit {
        bit: u8,
        on: bool,
    },
}

#[derive(Clone)]
pub enum WriteCommand {
    Point(PointWrite),
    /// Any request, sent as it is.
    Frame(UnitRequest),
}

impl WriteCommand {
    pub fn unit(&self) -> UnitId {
        match self {
            Self::Point(write) => write.unit,
            Self::Frame(request) => request.unit,
        }
    }
}

/// A new value for one point of a map.
#[derive(Clone)]
pub struct PointWrite {
    pub unit: UnitId,
    pub map: RegisterMap,
    pub index: usize,
    pub value: NewValue,
    /// `None` takes the simplest function that the map allows.
    pub function: Option<Function>,
}

/// A point's value in some registers.
#[derive(Clone)]
pub struct ShownValue {
    pub value: DecodedValue,
    pub text: String,
    /// The value's name, where a device may report another code of that name than the one it was sent.
    state: Option<String>,
}

impl ShownValue {
    pub fn means_the_same(&self, other: &Self) -> bool {
        self.value == other.value || (self.state.is_some() && self.state == other.state)
    }
}

/// A command, encoded as a request.
#[derive(Clone)]
pub struct PreparedWrite {
    pub request: UnitRequest,
    /// What the point should hold afterwards.
    pub expected: Option<ShownValue>,
    /// What the point's write group should hold afterwards, if it is in one.
    pub group: Option<Vec<u8>>,
    /// The bytes depend on what the device holds: other bits of the register, other registers, or a scale.
    pub depends_on_device: bool,
    pub warnings: Vec<String>,
}

impl PreparedWrite {
    pub fn of_frame(request: UnitRequest) -> Self {
        let warnings =
            (!request.only_reads()).then(|| "This request may change the device. No map has checked it.".to_owned());
        Self {
            request,
            expected: None,
            group: None,
            depends_on_device: false,
            warnings: warnings.into_iter().collect(),
        }
    }
}

impl PointWrite {
    pub fn point(&self) -> Option<&Point> {
        self.map.points().get(self.index)
    }

    /// The read of all that the write replaces: the point, or its whole write group. `None` for a point
    /// that can only be written.
    pub fn value_read(&self) -> Option<AddressRange> {
        let point = self.point()?;
        let own = own_read(&self.map, point)?;
        let group = self.map.definition().write_group_of(point);
        Some(group.map_or(own, |group| AddressRange { table: own.table, ..group.access() }))
    }

    pub fn scale_read(&self) -> Option<AddressRange> {
        scale_read(&self.map, self.point()?)
    }

    pub fn shown(&self, block: DataBlock<'_>, memory: &dyn Memory) -> Option<ShownValue> {
        let reading = self.map.reading(self.index, block, memory)?;
        let state = reading.label().filter(|_| !reading.point.write_values.is_empty()).map(str::to_owned);
        Some(ShownValue { value: reading.value(), text: reading.text(), state })
    }

    pub fn encode(&self, memory: &dyn Memory) -> Result<PreparedWrite, EncodeError> {
        let refuse = |reason| Err(EncodeError::Refused(reason));
        let Some(point) = self.point() else { return refuse("the map has no such point".to_owned()) };
        if !point.permission.can_write() {
            return refuse(format!("{} is read-only", point.name));
        }
        let input = match &self.value {
            NewValue::Typed(typed) => ValueInput::Typed(typed),
            &NewValue::Bit { bit, on } => ValueInput::Bit { bit, on },
        };
        let group = self.map.definition().write_group_of(point).map(|group| group.access());
        if let Some(group) = group.filter(|_| self.function.is_some_and(|it| it != Function::WRITE_REGISTERS)) {
            return refuse(format!("{} is one of {group} that only function 16 writes, all together", point.name));
        }
        let write = self.map.encode_request(self.index, input, memory)?;
        if write.access.quantity > self.map.device_profile().write_limit(write.access.table) {
            return refuse(format!("{} is longer than the device takes in one write", point.name));
        }
        let allowed = self.map.write_functions(point, &write);
        let Some(function) = self.function.or(allowed.first().copied()) else {
            return refuse(format!("the map names no function that can write {}", point.name));
        };
        let Some(request) = write_request(function, &write) else {
            return refuse(format!("function {} cannot carry this value of {}", function.0, write.access));
        };
        let warnings = [
            (!allowed.contains(&function))
                .then(|| format!("By the map, this point does not take function {}.", function.0)),
            group.map(|group| {
                format!("The device takes {group} only together. The others are written as they were just read.")
            }),
            point.guess.then(|| "The map marks this point as a guess. Check it in the device's manual.".to_owned()),
        ];
        // A command such as "toggle" does not say what the coil will hold.
        let is_state = matches!(write.coil_value, None | Some(COIL_ON | COIL_OFF));
        Ok(PreparedWrite {
            request: UnitRequest::new(self.unit, &request),
            expected: self.shown(write.block(), memory).filter(|_| is_state),
            group: group.map(|_| write.bytes.clone()),
            depends_on_device: write.keeps_bits || self.scale_read().is_some(),
            warnings: warnings.into_iter().flatten().collect(),
        })
    }
}

fn write_request(function: Function, write: &EncodedWrite) -> Option<Request<'_>> {
    let (AddressRange { address, quantity, .. }, data) = (write.access, write.bytes.as_slice());
    Some(match (function, write.coil_value) {
        (Function::WRITE_COIL, Some(value)) => Request::WriteCoil { address, value },
        (Function::WRITE_COILS, Some(COIL_ON | COIL_OFF)) => Request::WriteCoils { address, quantity, data },
        (Function::WRITE_REGISTER, None) => Request::WriteRegister { address, value: data.try_into().ok()? },
        (Function::WRITE_REGISTERS, None) => Request::WriteRegisters { address, quantity, data },
        _ => return None,
    })
}
