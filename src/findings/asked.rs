//! A request as the map's rules see it: what it asks for, how that fits the map, and how the device
//! took it.

use super::explanation::Correction;
use super::{Severity, Subject};
use crate::capture::Pairing;
use crate::map::{Gaps, Point, RegisterMap};
use crate::protocol::{Access, Defect, Direction, ExceptionCode, Field, Request, Table, UnitId};

/// A map may be partial or wrong, so the device has the last word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Served,
    /// With an exception that blames the request.
    Refused(ExceptionCode),
    Unknown,
}

impl Verdict {
    /// The severity of something that the map says cannot work.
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

pub(super) struct Asked<'a> {
    pub request: Request<'a>,
    pub verdict: Verdict,
}

impl<'a> Subject<'a> {
    /// `None` unless the row is a request whose addresses make sense.
    pub fn asked(&self) -> Option<Asked<'a>> {
        (self.row.direction()? == Direction::Request).then_some(())?;
        let request =
            self.row.request().filter(|request| matches!(request.defect(), None | Some(Defect::CoilValue(_))))?;
        let reply = self.row.partner().filter(|reply| reply.is_intact() && reply.pairing() != Some(Pairing::Mismatch));
        let verdict = match reply.map(|reply| reply.exception()) {
            Some(None) => Verdict::Served,
            Some(Some(code)) if code.blames_request() => Verdict::Refused(code),
            _ => Verdict::Unknown,
        };
        Some(Asked { request, verdict })
    }

    pub fn map(&self) -> Option<&'a RegisterMap> {
        self.maps.for_row(self.row)
    }

    /// Whether a map in use on the row's bus says that its device answers this id besides its own.
    pub fn is_declared_alias(&self, unit: UnitId) -> bool {
        self.maps.on_bus(self.row.bus_name()).any(|(_, map)| map.habits().also_answers.contains(&unit))
    }

    /// The field that holds the start of one of the request's ranges.
    pub fn address_field(&self, access: Access) -> Field {
        match self.row.request() {
            Some(request @ Request::ReadWriteRegisters { .. }) if request.reads() == Some(access) => Field::ReadAddress,
            Some(Request::ReadWriteRegisters { .. }) => Field::WriteAddress,
            _ => Field::Address,
        }
    }

    /// The request with one of its ranges moved. Only a plain read can change its table.
    pub fn moved(&self, from: Access, to: Access) -> Option<Correction> {
        if from.table == to.table {
            Correction::replacing(self.row, &[self.address_field(from)], &to.address.to_be_bytes())
        } else {
            Correction::reading(self.row, to)
        }
    }
}

/// How a range lies over a map's values.
#[derive(Clone, Copy, Default)]
pub(super) struct Fit<'a> {
    /// It takes in at least a part of some value.
    pub touches: bool,
    /// It starts, or ends, just where a value does, with or without its status register.
    pub starts: bool,
    pub ends: bool,
    /// It starts at a value, and leaves out the status register before it.
    pub skips_status: bool,
    /// The values that its start and its end run through.
    pub cut: [Option<&'a Point>; 2],
}

impl<'a> Fit<'a> {
    pub fn of(map: &'a RegisterMap, access: Access) -> Self {
        let (first, end) = (u32::from(access.address), access.end());
        // One more on each side brings in values of which only the status register is in the range.
        let wider =
            Access { address: access.address.saturating_sub(1), quantity: access.quantity.saturating_add(2), ..access };
        let mut fit = Self::default();
        map.touching(wider).filter(|point| point.table.holds_bits() == access.table.holds_bits()).for_each(|point| {
            let (value, extent) = (point.access(), point.extent());
            fit.touches |= u32::from(extent.address) < end && first < extent.end();
            fit.starts |= [extent.address, value.address].contains(&access.address);
            fit.ends |= [extent.end(), value.end()].contains(&end);
            fit.skips_status |= value.address == access.address && extent.address < value.address;
            for (cut, edge) in fit.cut.iter_mut().zip([first, end]) {
                if u32::from(value.address) < edge && edge < value.end() {
                    *cut = Some(point);
                }
            }
        });
        // Values may overlap: a cut through one is no fault where it is the edge of another.
        let [start, end] = fit.cut;
        Self { cut: [start.filter(|_| !fit.starts), end.filter(|_| !fit.ends)], ..fit }
    }

    pub fn is_exact(&self) -> bool {
        self.starts && self.ends
    }

    pub fn cuts(&self) -> impl Iterator<Item = &'a Point> + use<'a> {
        self.cut.into_iter().flatten()
    }
}

/// Whether the map has any point in the table. If it has none, it says nothing about that table: many maps list only
/// the measurements, and the same addresses in another table are other registers.
pub(super) fn describes_table(map: &RegisterMap, table: Table) -> bool {
    map.touching(Access { table, address: 0, quantity: u16::MAX }).next().is_some() || map.covers(table, u16::MAX)
}

/// The first address of the range that belongs to no value.
pub(super) fn first_gap(map: &RegisterMap, access: Access) -> Option<u16> {
    (access.address..=u16::MAX).take(access.quantity.into()).find(|address| !map.covers(access.table, *address))
}

/// Whether the range is just what someone with the right idea of the device would ask for.
pub(super) fn is_natural(map: &RegisterMap, access: Access) -> bool {
    // Most ranges fail at their start, which is quicker to look at alone.
    Fit::of(map, Access { quantity: 1, ..access }).starts
        && Fit::of(map, access).is_exact()
        && map.reserved_in(access).is_none()
        && (map.habits().gaps != Gaps::Refused || first_gap(map, access).is_none())
}

/// "\"Temperature\" (2 holding registers at 2250)"
pub(super) fn point_phrase(point: &Point) -> String {
    format!("\"{}\" ({})", point.name, point.access())
}
