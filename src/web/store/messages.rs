//! What the page and the store worker say to each other.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut, Range};
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::input::Side;
use crate::protocol::{Direction, Framing, UnitId};
use crate::time::Timestamp;
use crate::web::link::{Protocol, Reply};

/// Live traffic keeps at least this many of its newest rows.
pub const LIVE_ROWS_KEPT: usize = 1_000_000;

pub struct StoreProtocol;

impl Protocol for StoreProtocol {
    const NAME: &'static str = "store";
    type Request = Request;
    type Event = Event;
}

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// Reads the attachment, a string or a `File`, in place of the present input.
    Load {
        framing: Option<Framing>,
    },
    /// Stops reading, and keeps what has been read.
    Cancel,
    Live(Vec<LiveInput>),
    Override(Source, Rc<BTreeMap<usize, Direction>>),

    BundledMaps(Reply<Vec<MapName>>),
    UseMaps {
        user_maps: Rc<Vec<UserMap>>,
        choices: PerSource<Rc<MapChoice>>,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Event {
    Status(PerSource<Rc<Status>>),
}

/// What happens on the live port, in order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum LiveInput {
    /// Bytes as on the wire, with the Unix time of the last. `fresh` means that a frame may start here.
    Bytes { bytes: Vec<u8>, time: Timestamp, side: Side, fresh: bool },
    /// The line fell silent, so no frame continues.
    Silence,
    /// Forgets all live traffic.
    Clear,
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

/// How a source's capture stands.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// Changes whenever an answer about the capture could: rows, maps or overrides changed.
    pub revision: u32,
    /// The numbers of the rows that are kept.
    pub rows: Range<usize>,
    /// While an input is being read, the share of it that is done.
    pub progress: Option<f32>,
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

/// Which maps annotate a capture, by id.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MapChoice {
    pub all: Option<String>,
    /// These come before `all`.
    pub units: BTreeMap<UnitId, String>,
}
