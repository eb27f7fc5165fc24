//! Files and links: making them a turn at a time, and checking those that come in.

use std::cell::RefCell;
use std::io::Read;
use std::ops::Range;

use js_sys::{Array, Uint8Array};
use wasm_bindgen::JsValue;
use web_sys::Blob;

use super::{ExportFormat, Exported, StorageStatus, emit_status};
use crate::analysis::{CompiledFilter, Filter};
use crate::capture::Entry;
use crate::export::{CaptureExportFormat, Exporter, link};
use crate::input::InputError;
use crate::saved::{self, Annotations, MapUse, SavedCaptureReader};
use crate::web::browser::error_text;
use crate::web::messaging::yield_now;
use crate::web::store::content::Content;
use crate::web::store::deadline::Deadline;
use crate::web::store::worker::Worker;
use crate::web::store::{MapChoice, Source};

const ROWS_PER_STEP: usize = 1024;
/// Without this mark, Excel takes UTF-8 for the system's code page.
const BYTE_ORDER_MARK: &str = "\u{FEFF}";

pub struct ExportJob {
    /// The worker's count of exports and the capture's generation at the start. A change of either cancels the job.
    began: (u32, u32),
    source: Source,
    target: ExportFormat,
    filter: Filter,
    rows: Range<usize>,
    exporter: Exporter,
    bytes: Vec<u8>,
}

impl ExportJob {
    pub fn new(worker: &mut Worker, source: Source, target: ExportFormat, filter: Filter, maps: &MapChoice) -> Self {
        worker.exports_begun += 1;
        let format = match target {
            ExportFormat::Saved | ExportFormat::Link => CaptureExportFormat::Saved(map_uses(worker, maps)),
            ExportFormat::Csv => CaptureExportFormat::Csv,
            ExportFormat::Json => CaptureExportFormat::Json,
            ExportFormat::Pcapng => CaptureExportFormat::Pcapng,
        };
        let analysis = worker.analysis(source);
        let mut bytes = Vec::from(if target == ExportFormat::Csv { BYTE_ORDER_MARK } else { "" });
        let exporter = Exporter::start(&format, analysis, &mut bytes);
        let began = (worker.exports_begun, worker.generation(source));
        Self { began, source, target, filter, rows: analysis.capture().indices(), exporter, bytes }
    }

    pub async fn run(self, worker: &RefCell<Worker>) -> Result<(Exported, JsValue), String> {
        let outcome = self.write(worker).await;
        emit_status(StorageStatus::ExportedPercent(100));
        outcome
    }

    /// Each turn's bytes go into a `Blob`, since the browser can hold far more than this worker's memory.
    async fn write(mut self, worker: &RefCell<Worker>) -> Result<(Exported, JsValue), String> {
        let (parts, total) = (Array::new(), self.rows.len());
        while !self.rows.is_empty() {
            self.take_turn(&worker.borrow());
            if self.target != ExportFormat::Link {
                parts.push(&blob(&Array::of1(&Uint8Array::from(std::mem::take(&mut self.bytes).as_slice())))?);
            } else if self.bytes.len() > link::MAX_CAPTURE_LEN {
                break;
            }
            emit_status(StorageStatus::ExportedPercent(((total - self.rows.len()) as u64 * 100 / total as u64) as u8));
            yield_now().await;
            if (worker.borrow().exports_begun, worker.borrow().generation(self.source)) != self.began {
                return Ok((Exported::Cancelled, JsValue::UNDEFINED));
            }
        }
        self.exporter.events_before(
            worker.borrow().analysis(self.source),
            self.rows.end,
            &self.filter,
            &mut self.bytes,
        );
        self.exporter.finish(&mut self.bytes);
        if self.target == ExportFormat::Link {
            return Ok((Exported::Link(link::encode(&self.bytes)), JsValue::UNDEFINED));
        }
        parts.push(&Uint8Array::from(self.bytes.as_slice()));
        Ok((Exported::File, blob(&parts)?))
    }

    fn take_turn(&mut self, worker: &Worker) {
        let (analysis, deadline) = (worker.analysis(self.source), Deadline::start_turn());
        let mut sieve = CompiledFilter::new(analysis, &self.filter);
        // These files are paired again when opened, and a reply without its request could go to another.
        let keeps_pairs = matches!(self.target, ExportFormat::Saved | ExportFormat::Link | ExportFormat::Pcapng);
        let mut passes = |entry: Entry<'_>| {
            sieve.matches(entry) || (keeps_pairs && entry.partner().is_some_and(|partner| sieve.matches(partner)))
        };
        while !self.rows.is_empty() && !deadline.has_passed() {
            let entries = self.rows.by_ref().take(ROWS_PER_STEP).filter_map(|index| analysis.capture().entry(index));
            for entry in entries.filter(|entry| passes(*entry)) {
                self.exporter.events_before(analysis, entry.index(), &self.filter, &mut self.bytes);
                self.exporter.row(analysis, entry, &mut self.bytes);
            }
        }
    }
}

fn blob(parts: &Array) -> Result<JsValue, String> {
    let blob = Blob::new_with_u8_array_sequence(parts);
    blob.map(Into::into).map_err(|error| format!("The browser has no room for the file: {}.", error_text(&error)))
}

fn map_uses(worker: &Worker, choice: &MapChoice) -> Vec<MapUse> {
    let uses = choice.iter().map(|(scope, id)| {
        let own = worker.user_map(id);
        let settings = choice.settings_of(scope);
        MapUse {
            scope: scope.clone(),
            name: own.map_or(id, |own| &own.name.title).to_owned(),
            toml: own.map(|own| own.toml.clone()),
            settings: settings.map(|setting| (setting.id.clone(), setting.value)).collect(),
        }
    });
    uses.collect()
}

/// Whether a file starts as a saved capture does.
pub fn is_saved(file: &JsValue) -> bool {
    let mut head = [0; 16];
    Content::new(file.clone()).read_from(0).read(&mut head).is_ok() && saved::is_saved(&head)
}

pub fn inspect_file(file: JsValue) -> Result<Option<Annotations>, String> {
    let content = Content::new(file);
    InputError::check_len(content.len()).map_err(|error| error.to_string())?;
    inspect(&mut content.read_from(0)).map(Some)
}

pub fn open_link(fragment: &str) -> Result<(Annotations, JsValue), String> {
    let bytes = link::decode(fragment).map_err(|error| error.to_string())?;
    Ok((inspect(&mut bytes.as_slice())?, Uint8Array::from(bytes.as_slice()).into()))
}

fn inspect(source: &mut dyn Read) -> Result<Annotations, String> {
    let (mut decoder, mut block) = (SavedCaptureReader::default(), vec![0; 1 << 20]);
    while let len @ 1.. = source.read(&mut block).map_err(|error| format!("The file could not be read: {error}"))? {
        decoder.check(block.get(..len).unwrap_or_default()).map_err(|error| error.to_string())?;
    }
    let checked =
        decoder.finish().and_then(|found| found.maps.iter().try_for_each(|map| map.load().map(drop)).map(|()| found));
    checked.map_err(|error| error.to_string())
}
