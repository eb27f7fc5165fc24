//! What the page and the maps worker say to each other. Each request carries the map that it is
//! about, so the worker holds nothing that a restart would lose.

use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::import::messages::{ImportJob, ImportPreview};
use crate::map::{LocatedProblem, MatchReason, Permission, PointForm};
use crate::protocol::{Table, UnitId};
use crate::web::messaging::{ReplyHandle, WorkerProtocol};
use crate::web::widgets::Tone;

pub struct MapsProtocol;

impl WorkerProtocol for MapsProtocol {
    const NAME: &'static str = "maps";
    type Request = MapsRequest;
    type Event = ();
}

#[derive(Serialize, Deserialize)]
pub enum MapsRequest {
    Open(MapText, ReplyHandle<MapView>),
    Search(MapText, String, ReplyHandle<Vec<(usize, MatchReason)>>),
    /// The form of the point at this place in [`MapView::rows`].
    Form(MapText, usize, ReplyHandle<Option<PointForm>>),
    /// What is wrong with a point, without changing anything.
    Check(MapText, Box<PointChange>, ReplyHandle<PointCheck>),
    Edit(MapText, Edit, ReplyHandle<Result<EditedMap, String>>),
    Import(ImportJob, ReplyHandle<Result<ImportPreview, String>>),
    Export(MapText, MapExportFormat, ReplyHandle<Result<ExportedMap, String>>),
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum MapText {
    Bundled(String),
    Toml(Rc<str>),
    /// A map with no points.
    Blank,
    /// A guess from an encoded `Survey` of this unit.
    Draft(UnitId, Vec<u8>),
}

/// A map as the tab shows it.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub struct MapView {
    /// The text that all this is about.
    pub toml: Rc<str>,
    pub name: String,
    pub description: String,
    pub facts: Vec<(String, String)>,
    pub rows: Vec<PointRow>,
    /// Errors first. The list is cut off if it is long.
    pub remarks: Vec<LocatedProblem>,
    pub errors: usize,
    pub warnings: usize,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct PointRow {
    pub table: Table,
    pub address: u16,
    /// The first address after the point.
    pub next_address: u16,
    pub name: String,
    pub short_name: String,
    pub data_type: String,
    pub scale: String,
    pub unit: String,
    pub permission: Permission,
    pub notes: String,
    pub guess: bool,
    pub check: PointCheck,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum PointCheck {
    Fine,
    Warning(String),
    Error(String),
}

impl PointCheck {
    pub fn finding(&self) -> Option<(Tone, &str)> {
        match self {
            Self::Fine => None,
            Self::Warning(message) => Some((Tone::Warning, message)),
            Self::Error(message) => Some((Tone::Error, message)),
        }
    }
}

/// Identifies a point by its contents as well as its index, since another tab or an undo may have moved it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct OriginalPoint {
    pub index: usize,
    pub form: PointForm,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct PointChange {
    /// `None` adds a point, in place of any guessed ones that it overlaps.
    pub original: Option<OriginalPoint>,
    pub form: PointForm,
}

impl PointChange {
    /// No change yet.
    pub fn of(original: OriginalPoint) -> Self {
        Self { form: original.form.clone(), original: Some(original) }
    }

    pub fn is_changed(&self) -> bool {
        self.original.as_ref().is_none_or(|original| original.form != self.form)
    }
}

#[derive(Serialize, Deserialize)]
pub enum Edit {
    Rename(String),
    Put(Box<PointChange>),
    Remove(Box<OriginalPoint>),
}

#[derive(Serialize, Deserialize)]
pub struct EditedMap {
    pub name: String,
    pub toml: Rc<str>,
    /// Whether the map can be used as it now is.
    pub is_valid: bool,
    /// The point that was put.
    pub point: Option<OriginalPoint>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum MapExportFormat {
    Toml,
    Csv,
    HomeAssistant,
}

#[derive(Serialize, Deserialize)]
pub struct ExportedMap {
    pub text: String,
    /// What the format could not carry.
    pub remarks: Vec<String>,
}
