//! A request as the rules about maps see it: what it asks for, and how the device reacted.

use super::explanation::Correction;
use super::{RowContext, Severity};
use crate::capture::Pairing;

use crate::protocol::{AddressRange, Defect, Direction, ExceptionCode, FieldKind, Request};

/// How the device reacted to a request. A map may be partial or wrong, so the reaction counts for more than the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DeviceReaction {
    /// It sent a normal reply.
    Served,
    /// It sent an exception that blames the request.
    Refused(ExceptionCode),
    /// There is no usable reply, or the exception is not about the request.
    Unknown,
}

impl DeviceReaction {
    /// Returns the severity for a request that cannot work according to the map.
    pub fn severity(self) -> Severity {
        if self == Self::Served { Severity::Info } else { Severity::Warning }
    }

    pub fn is_refusal(self) -> bool {
        matches!(self, Self::Refused(_))
    }

    pub fn blames_addresses(self) -> bool {
        matches!(self, Self::Refused(code) if code != ExceptionCode::ILLEGAL_FUNCTION)
    }
}

/// A well-formed request, with the device's reaction to it.
pub(super) struct CheckedRequest<'a> {
    pub request: Request<'a>,
    pub reaction: DeviceReaction,
}

impl<'a> RowContext<'a> {
    /// Returns `None` unless the row is a request with valid addresses.
    pub(super) fn checked_request(&self) -> Option<CheckedRequest<'a>> {
        if self.row.direction()? != Direction::Request {
            return None;
        }
        let request =
            self.row.request().filter(|request| matches!(request.defect(), None | Some(Defect::CoilValue(_))))?;
        let reply = self.row.partner().filter(|reply| reply.is_intact() && reply.pairing() != Some(Pairing::Mismatch));
        let reaction = match reply.map(|reply| reply.exception()) {
            Some(None) => DeviceReaction::Served,
            Some(Some(code)) if code.blames_request() => DeviceReaction::Refused(code),
            _ => DeviceReaction::Unknown,
        };
        Some(CheckedRequest { request, reaction })
    }

    /// Returns the field that holds the start address of one of the request's ranges.
    pub(super) fn address_field(&self, access: AddressRange) -> FieldKind {
        match self.row.request() {
            Some(request @ Request::ReadWriteRegisters { .. }) if request.reads() == Some(access) => {
                FieldKind::ReadAddress
            }
            Some(Request::ReadWriteRegisters { .. }) => FieldKind::WriteAddress,
            _ => FieldKind::Address,
        }
    }

    /// Returns the request with one of its ranges moved. Only a plain read can change its table.
    pub(super) fn moved(&self, from: AddressRange, to: AddressRange) -> Option<Correction> {
        if from.table == to.table {
            Correction::replacing(self.row, &[self.address_field(from)], &to.address.to_be_bytes())
        } else {
            Correction::reading(self.row, to)
        }
    }
}
