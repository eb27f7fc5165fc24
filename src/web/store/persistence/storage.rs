//! Keeps each tab's work in the browser, under an id of its own. docs/stored-formats.md gives the keys.
//!
//! A tab holds a lock on its id. Work whose lock is free was left by a tab that closed or crashed, and
//! the next tab to start takes it over.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use gloo::timers::future::TimeoutFuture;
use js_sys::{Array, Date, Math, Uint8Array};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::{JsFuture, spawn_local};

use super::database::{Change, Database, claim};
use super::records::{decode_batch, decode_work, encode_batch, encode_work};
use super::{Restored, StorageStatus, Work, emit_status};
use crate::web::browser::{error_name, error_text};
use crate::web::store::LiveInput;

/// How long live traffic is gathered before it is written.
const GATHER_MS: u32 = 500;
const MAX_LIVE_BYTES: usize = 32 << 20;
const MAX_LIVE_BATCHES: usize = 50_000;
const MAX_CLOSED_TABS: usize = 3;

const NEWER: &str = "A newer version of Modloupe has kept work in this browser. This version leaves it alone, and \
                     keeps nothing across a reload.";
const DAMAGED: &str = "Some of the work that this browser kept is damaged, and was left out.";
const FULL: &str = "This browser's storage is full, so the latest work will not survive a reload. Save it as a file.";
const CLOSED: &str = "This browser's storage was cleared, or taken over by a newer version of Modloupe, so the latest \
                      work will not survive a reload. Save it as a file.";

#[derive(Clone, Default)]
pub struct WorkStorage(Rc<RefCell<StorageState>>);

#[derive(Default)]
struct StorageState {
    /// With this tab's id. Nothing is written until the old work has been read.
    database: Option<(Database, String)>,
    has_input: bool,
    /// Live traffic that waits to be written.
    gathered: Vec<LiveInput>,
    /// The stored live traffic is to go, since the port has started afresh.
    is_cleared: bool,
    is_gathering: bool,
    /// The number and the length of each stored batch.
    batches: VecDeque<(u32, usize)>,
    live_bytes: usize,
    /// A batch was not stored. Later ones would give their replies to the requests before the gap.
    has_gap: bool,
    /// The user has been told that the last write failed.
    has_failed: bool,
}

impl WorkStorage {
    /// Returns the work, the input and the live traffic of `wanted`, or else of the tab that closed last.
    pub async fn restore(
        &self,
        wanted: Option<String>,
        adopts: bool,
    ) -> Result<(Restored, JsValue, Vec<LiveInput>), String> {
        let read = async {
            let database = Database::open().await?;
            let tab = choose_tab(&database, wanted, adopts).await?;
            let [work, input, live] = ["work", "input", "live/"].map(|part| format!("{tab}/{part}"));
            let (work, input) = (database.values(&work).await?.get(0), database.values(&input).await?.get(0));
            let live = self.take_over_live(&database.values(&live).await?);
            self.0.borrow_mut().has_input = !input.is_undefined();
            self.0.borrow_mut().database = Some((database, tab.clone()));
            self.forget_closed_tabs(MAX_CLOSED_TABS).await;
            Ok((
                Restored { tab, work: (!work.is_undefined()).then(|| unpack(&work, decode_work)).flatten() },
                input,
                live,
            ))
        };
        read.await.map_err(|error: JsValue| match error_name(&error).as_str() {
            "VersionError" => NEWER.to_owned(),
            _ => format!("This browser will not keep your work across a reload: {}", error_text(&error)),
        })
    }

    pub fn store_input(&self, input: JsValue, is_empty: bool) {
        self.0.borrow_mut().has_input = !is_empty;
        let Some(key) = self.key("input") else { return };
        self.write(vec![if is_empty { Change::Delete(key) } else { Change::Put(key, input) }], |_| {});
    }

    pub fn store_work(&self, work: &Work) {
        let Some(key) = self.key("work") else { return };
        self.write(vec![Change::Put(key, pack(&encode_work(work)))], |_| {});
    }

    pub fn store_live(&self, inputs: &[LiveInput]) {
        let mut state = self.0.borrow_mut();
        for input in inputs {
            if *input == LiveInput::Clear {
                state.gathered.clear();
                state.is_cleared = true;
            } else {
                state.gathered.push(input.clone());
            }
        }
        if !std::mem::replace(&mut state.is_gathering, true) {
            let storage = self.clone();
            spawn_local(async move {
                TimeoutFuture::new(GATHER_MS).await;
                storage.write_live();
            });
        }
    }

    /// Keeps the work of the `spared` tabs that closed last.
    pub async fn forget_closed_tabs(&self, spared: usize) {
        let Some((database, own)) = self.0.borrow().database.clone() else { return };
        let tabs = tabs(&database).await.unwrap_or_default();
        for (tab, _) in tabs.into_iter().filter(|(tab, _)| *tab != own).skip(spared) {
            // Without locks there is no telling. An open tab's next change keeps it again.
            if claim(&tab).await != Some(false) {
                self.write([format!("{tab}/"), format!("tab/{tab}")].map(Change::Delete).into(), |_| {});
            }
        }
    }

    fn take_over_live(&self, batches: &Array) -> Vec<LiveInput> {
        let mut state = self.0.borrow_mut();
        let mut inputs = Vec::new();
        for batch in batches.iter().filter(|_| !state.is_cleared).collect::<Vec<_>>() {
            let Some((number, more)) = unpack(&batch, decode_batch) else { continue };
            let len = batch.unchecked_into::<Uint8Array>().length() as usize;
            state.batches.push_back((number, len));
            state.live_bytes += len;
            inputs.extend(more);
        }
        inputs
    }

    fn write_live(&self) {
        let mut guard = self.0.borrow_mut();
        let state = &mut *guard;
        state.is_gathering = false;
        let gathered = std::mem::take(&mut state.gathered);
        let Some((_, tab)) = &state.database else { return };
        let key = |number: u32| format!("{tab}/live/{number:010}");
        let mut changes = Vec::new();
        if std::mem::take(&mut state.is_cleared) {
            state.batches.clear();
            state.live_bytes = 0;
            state.has_gap = false;
            changes.push(Change::Delete(format!("{tab}/live/")));
        }
        if !gathered.is_empty() && !state.has_gap {
            let number = state.batches.back().map_or(0, |(number, _)| number.wrapping_add(1));
            let batch = encode_batch(number, gathered);
            state.batches.push_back((number, batch.len()));
            state.live_bytes += batch.len();
            changes.push(Change::Put(key(number), pack(&batch)));
        }
        while state.live_bytes > MAX_LIVE_BYTES || state.batches.len() > MAX_LIVE_BATCHES {
            let Some((number, len)) = state.batches.pop_front() else { break };
            state.live_bytes -= len;
            changes.push(Change::Delete(key(number)));
        }
        drop(guard);
        if !changes.is_empty() {
            self.write(changes, |state| state.has_gap = true);
        }
    }

    /// `None` until the old work has been read.
    fn key(&self, part: &str) -> Option<String> {
        self.0.borrow().database.as_ref().map(|(_, tab)| format!("{tab}/{part}"))
    }

    /// Also notes when this tab last changed, and whether it holds anything worth taking over.
    fn write(&self, mut changes: Vec<Change>, on_failure: fn(&mut StorageState)) {
        let state = self.0.borrow();
        let Some((database, tab)) = &state.database else { return };
        let changed = if state.has_input || !state.batches.is_empty() { Date::now() } else { 0.0 };
        changes.push(Change::Put(format!("tab/{tab}"), Array::of2(&tab.into(), &changed.into()).into()));
        let (queued, storage) = (database.change(&changes), self.clone());
        spawn_local(async move {
            let failure = match queued {
                Ok(done) => JsFuture::from(done).await.err().map(|_| FULL),
                Err(_) => Some(CLOSED),
            };
            let state = &mut *storage.0.borrow_mut();
            let had_failed = std::mem::replace(&mut state.has_failed, failure.is_some());
            if let Some(reason) = failure {
                on_failure(state);
                if !had_failed {
                    emit_status(StorageStatus::NotStored(reason.to_owned()));
                }
            }
        });
    }
}

async fn choose_tab(database: &Database, wanted: Option<String>, adopts: bool) -> Result<String, JsValue> {
    const TRIES: usize = 10;
    const PAUSE_MS: u32 = 100;
    // After a reload, the old worker's lock takes a moment to go. In a duplicated tab it never does.
    for tab in wanted.iter().cycle().take(TRIES) {
        if claim(tab).await != Some(false) {
            return Ok(tab.clone());
        }
        TimeoutFuture::new(PAUSE_MS).await;
    }
    for (tab, _) in tabs(database).await?.into_iter().filter(|(_, changed)| adopts && *changed > 0.0) {
        if claim(&tab).await == Some(true) {
            return Ok(tab);
        }
    }
    let tab = format!("{:013x}", (Math::random() * 2_f64.powi(52)) as u64);
    claim(&tab).await;
    Ok(tab)
}

/// Every tab with the time of its last change, newest first. An empty one has the time 0.
async fn tabs(database: &Database) -> Result<Vec<(String, f64)>, JsValue> {
    let mut tabs: Vec<(String, f64)> = Vec::new();
    for entry in database.values("tab/").await?.iter().filter_map(|entry| entry.dyn_into::<Array>().ok()) {
        if let Some((tab, changed)) = entry.get(0).as_string().zip(entry.get(1).as_f64()) {
            tabs.insert(tabs.partition_point(|(_, other)| *other > changed), (tab, changed));
        }
    }
    Ok(tabs)
}

fn pack(bytes: &[u8]) -> JsValue {
    Uint8Array::from(bytes).into()
}

fn unpack<T>(value: &JsValue, decode: fn(&[u8]) -> Option<T>) -> Option<T> {
    let unpacked = value.dyn_ref::<Uint8Array>().and_then(|bytes| decode(&bytes.to_vec()));
    if unpacked.is_none() {
        emit_status(StorageStatus::NotStored(DAMAGED.to_owned()));
    }
    unpacked
}
