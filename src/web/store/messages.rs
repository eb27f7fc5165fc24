//! What the page and the store worker say to each other.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut, Range};
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::overview::OverviewRequest;
use super::{CaptureStatus, InspectorRow, MapChoice, SourceLine};
use super::{MapSelection, PackedMap};
use crate::analysis::{EventSummary, Filter, ListItem, RowDetails, RowSummary};
use crate::chunk::{EventKind, InputPlace, Side};
use crate::protocol::{Direction, Framing};
use crate::time::Timestamp;
use crate::web::messaging::{ReplyHandle, WorkerProtocol};

/// Live traffic keeps at least this many of its newest rows.
pub const LIVE_ROWS_KEPT: usize = 1_000_000;

pub struct StoreProtocol;

impl WorkerProtocol for StoreProtocol {
    const NAME: &'static str = "store";
    type Request = StoreRequest;
    type Event = StoreEvent;
}

#[derive(Serialize, Deserialize)]
pub enum StoreRequest {
    /// Reads the attachment, a string or a `File`, in place of the present input.
    Load {
        framing: Option<Framing>,
    },
    /// Stops reading, and keeps what has been read.
    Cancel,
    Persistence(super::persistence::PersistenceRequest),
    Tool(Tool),
    Live(Vec<LiveInput>),
    Override(Source, Rc<BTreeMap<usize, Direction>>),
    Filter(Source, Filter),
    HideEvents(Source, bool),

    BundledMaps(ReplyHandle<Vec<MapName>>),
    UseMaps {
        user_maps: Rc<Vec<UserMap>>,
        choices: PerSource<Rc<MapChoice>>,
    },

    /// The rows and events at some positions among those that pass the filter.
    ListWindow {
        source: Source,
        positions: Range<usize>,
        selected: Option<ListItem>,
        reply: ReplyHandle<ListWindow>,
    },
    Step {
        source: Source,
        from: Option<ListItem>,
        step: Step,
        reply: ReplyHandle<Option<usize>>,
    },
    Details {
        source: Source,
        row: Option<usize>,
        reply: ReplyHandle<Option<Rc<RowDetails>>>,
    },
    EventDetails {
        source: Source,
        number: usize,
        reply: ReplyHandle<Option<EventSummary>>,
    },
    DataInspector {
        registers: Vec<u8>,
        reply: ReplyHandle<Vec<InspectorRow>>,
    },
    /// Lines of the input, if it is text.
    Lines {
        places: Vec<InputPlace>,
        reply: ReplyHandle<Vec<SourceLine>>,
    },
}

/// Requests for which the store first downloads more code. They keep their order among themselves.
#[derive(Serialize, Deserialize)]
pub enum Tool {
    /// Bundled maps or the user's, each after the wish that it answers.
    PackMaps {
        selections: Vec<MapSelection>,
        reply: ReplyHandle<Vec<(MapSelection, Result<PackedMap, String>)>>,
    },
    /// Annotates the captures with the maps that are chosen. The store asks this of itself.
    ApplyMaps,
    MapAid(Source, super::MapAid),
    Overview(Source, OverviewRequest),
    Files(super::persistence::FileRequest),
}

impl From<super::persistence::FileRequest> for StoreRequest {
    fn from(request: super::persistence::FileRequest) -> Self {
        Self::Tool(Tool::Files(request))
    }
}

#[derive(Serialize, Deserialize)]
pub enum StoreEvent {
    Status(PerSource<Rc<CaptureStatus>>),
    Persistence(super::persistence::StorageStatus),
    /// Why a [`Tool`] has to wait, or `None` once it no longer does.
    Delayed(Option<String>),
}

/// What happens on the live port, in order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum LiveInput {
    /// Bytes as on the wire, with the Unix time of the last. `may_start_frame` means that a frame may start here.
    Bytes { bytes: Vec<u8>, time: Timestamp, side: Side, may_start_frame: bool },
    /// The line fell silent, so no frame continues.
    Silence,
    /// Forgets all live traffic.
    Clear,
    /// Whether what follows is simulated; a change forgets what came before. Every batch says it, since
    /// kept traffic outlasts the port's worker and loses its oldest batches.
    Simulated(bool),
    /// Something that happened to the port.
    Event { kind: EventKind, time: Timestamp },
}

/// The store holds two captures, so that live traffic never replaces what the user pasted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Source {
    /// The pasted text or the opened file.
    #[default]
    Input,
    Live,
}

impl Source {
    pub const ALL: [Self; 2] = [Self::Input, Self::Live];
}

/// One `T` for each source, indexed by [`Source`].
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PerSource<T> {
    input: T,
    live: T,
}

impl<T> PerSource<T> {
    pub fn from_fn(mut make: impl FnMut(Source) -> T) -> Self {
        Self { input: make(Source::Input), live: make(Source::Live) }
    }
}

impl<T> Index<Source> for PerSource<T> {
    type Output = T;

    fn index(&self, source: Source) -> &T {
        match source {
            Source::Input => &self.input,
            Source::Live => &self.live,
        }
    }
}

impl<T> IndexMut<Source> for PerSource<T> {
    fn index_mut(&mut self, source: Source) -> &mut T {
        match source {
            Source::Input => &mut self.input,
            Source::Live => &mut self.live,
        }
    }
}

/// A part of the list of frames.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct ListWindow {
    /// The position of the first of `lines`.
    pub first: usize,
    pub lines: Vec<ListLine>,
    /// The time of the line above them.
    pub time_before: Option<Timestamp>,
    /// The selected item and its position, if it passes the filter.
    pub selected: Option<(ListItem, usize)>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub enum ListLine {
    Row(RowSummary),
    Event(EventSummary),
}

impl ListLine {
    pub fn item(&self) -> ListItem {
        match self {
            Self::Row(row) => ListItem::Row(row.index),
            Self::Event(event) => ListItem::Event(event.number),
        }
    }

    pub fn time(&self) -> Option<Timestamp> {
        match self {
            Self::Row(row) => row.time,
            Self::Event(event) => event.time,
        }
    }
}

/// A move from one row to another.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Step {
    NextProblem,
    PreviousProblem,
    /// From a request to its reply, or back.
    Partner,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MapName {
    pub id: String,
    pub title: String,
}

/// A map that the user has made or imported. Its id differs from every bundled one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct UserMap {
    pub name: MapName,
    pub toml: Rc<str>,
}
