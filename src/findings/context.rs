//! What a rule can see: the row that is checked, the rows around it, and its map. Every search is bounded, so checking
//! a row costs the same in a capture of any size.

use std::time::Duration;

use crate::capture::{Capture, Entry};
use crate::chunk::{Channel, Side};
use crate::framing::Kind;
use crate::map::{Maps, RegisterMap};
use crate::protocol::{Direction, UnitId};

/// How many rows a rule may look back or ahead.
const MAX_NEIGHBOURS: usize = 32;
/// Packets that were lost within this many rows after a request may have held its reply.
const MAX_ROWS_BEFORE_LOSS: usize = 4;
/// A recording that starts inside a frame leaves at most this many damaged rows before the one that is checked.
const MAX_LEADING_DAMAGED_ROWS: usize = 2;
/// A damaged last row is blamed on the end of the recording only after a whole exchange of intact rows.
const MIN_INTACT_ROWS_BEFORE_END: usize = 2;

/// The row that a rule checks, with its capture and the maps in use.
#[derive(Clone, Copy)]
pub struct RowContext<'a> {
    pub capture: &'a Capture,
    pub maps: &'a Maps,
    pub row: Entry<'a>,
}

impl<'a> RowContext<'a> {
    /// Returns the map of the row's device.
    pub fn map(&self) -> Option<&'a RegisterMap> {
        self.maps.for_row(self.row)
    }

    /// Whether a map in use on the row's bus says that its device answers this unit id besides its own.
    pub fn is_declared_alias(&self, unit: UnitId) -> bool {
        self.maps.on_bus(self.row.bus_name()).any(|(_, map)| map.device_profile().also_answers.contains(&unit))
    }
    /// Returns the preceding rows of every channel, nearest first.
    pub fn before_anywhere(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        let capture = self.capture;
        let index = self.row.index();
        (index.saturating_sub(MAX_NEIGHBOURS)..index).rev().map_while(move |index| capture.entry(index))
    }

    /// Returns the preceding rows of the row's channel, nearest first.
    pub fn before(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        let channel = self.row.channel();
        self.before_anywhere().filter(move |row| row.channel() == channel)
    }

    /// Returns the following rows of the row's channel, nearest first.
    pub fn after(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        let capture = self.capture;
        let index = self.row.index();
        let channel = self.row.channel();
        let rows = (index + 1..=index + MAX_NEIGHBOURS).map_while(move |index| capture.entry(index));
        rows.filter(move |row| row.channel() == channel)
    }

    pub fn around(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        self.before().chain(self.after())
    }

    pub fn is_on_network(&self) -> bool {
        matches!(self.capture.channel(self.row.channel()), Some(Channel::Network { .. }))
    }

    /// Returns how long the capture goes on after the row.
    pub fn time_left(&self) -> Option<Duration> {
        time_between(self.row, self.capture.entries().next_back()?)
    }

    /// Whether the recording itself lacks packets just after the row.
    pub fn precedes_loss(&self) -> bool {
        self.is_on_network() && self.after().take(MAX_ROWS_BEFORE_LOSS).any(|row| row.after_loss())
    }

    /// Whether the row may be part of a frame that was cut by the start or the end of the recording, or by lost
    /// packets. A log that marks directions writes whole messages, so a cut frame in it was already cut on the line.
    pub fn is_at_recording_edge(&self) -> bool {
        let on_network = self.is_on_network();
        if !on_network && self.row.side() != Side::Unknown {
            return false;
        }
        let intact_before = self.before().filter(Entry::is_intact).take(MIN_INTACT_ROWS_BEFORE_END).count();
        let is_at_start = intact_before == 0
            && self.before().count() <= MAX_LEADING_DAMAGED_ROWS
            && self.after().any(|row| row.is_intact());
        let is_at_end = intact_before == MIN_INTACT_ROWS_BEFORE_END && self.after().next().is_none();
        is_at_start || is_at_end || (on_network && self.row.after_loss()) || self.precedes_loss()
    }
}

pub(super) fn time_between(earlier: Entry<'_>, later: Entry<'_>) -> Option<Duration> {
    later.time()?.since(earlier.time()?)
}

/// Whether the row is a request, and not the echo of one.
pub(super) fn is_request(row: &Entry<'_>) -> bool {
    row.direction() == Some(Direction::Request) && row.kind() != Kind::Echo
}

pub(super) fn is_intact_reply(row: &Entry<'_>) -> bool {
    row.direction() == Some(Direction::Response) && row.is_intact()
}

/// Whether two rows have the same unit and PDU. Their headers and checksums may differ.
pub(super) fn same_message(a: Entry<'_>, b: Entry<'_>) -> bool {
    a.unit() == b.unit() && a.adu().pdu() == b.adu().pdu()
}
