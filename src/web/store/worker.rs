//! The worker's state, and its answer to each request.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hint::black_box;
use std::rc::Rc;

use wasm_bindgen_futures::spawn_local;

use super::content::Content;
use super::deadline::Deadline;
use super::inspector;
use super::lines::LineFinder;
use super::load::{Load, LoadEnd, LoadPause};
use super::map_cache::MapCache;
use super::messages::{
    LIVE_ROWS_KEPT, LiveInput, PerSource, Source, StoreEvent, StoreProtocol, StoreRequest, Tool, UserMap,
};
use super::persistence::{self, FileRequest, WorkStorage};
use super::source_state::SourceState;
use super::status::{CaptureStatus, LoadReport};
use super::{MapChoice, tools};
use crate::analysis::{Analysis, InputLoader};
use crate::capture::FrameNote;
use crate::charset::Charset;
use crate::chunk::{Bus, Channel, ChannelId, Chunk, ChunkSink, Event, Medium, Origin, Side};
use crate::map::Maps;
use crate::protocol::{Direction, Framing};
use crate::time::Clock;
use crate::web::messaging::{emit, serve, yield_now};

/// Each status makes the page draw and ask again, so long work reports no more often than this.
const REPORT_EVERY_MS: f64 = 250.0;

/// Starts the store worker.
pub fn run(tool_loader: tools::ToolLoader) {
    let worker = Rc::new(RefCell::new(Worker::default()));
    let tools = tools::queue(worker.clone(), tool_loader);
    serve::<StoreProtocol>(move |request, attachment| {
        let rest = worker.borrow_mut().handle(request);
        match rest {
            Some(DeferredWork::Load(framing)) => {
                let shared = worker.clone();
                worker.borrow_mut().start_load(framing, Content::new(attachment), Rc::new(move || wake(&shared)));
            }
            // Other files are opened without waiting for the tools.
            Some(DeferredWork::Tool(Tool::Files(FileRequest::Inspect(reply))))
                if !persistence::is_saved(&attachment) =>
            {
                reply.send(&Ok(None));
            }
            Some(DeferredWork::Persistence(request)) => persistence::handle(&worker, request, attachment),
            // The queue lives as long as the worker, so sending to it cannot fail.
            Some(DeferredWork::Tool(tool)) => tools.unbounded_send((tool, attachment)).unwrap_or_default(),
            None => {}
        }
        wake(&worker);
    });
    spawn_local(async {
        yield_now().await;
        warm_up();
    });
}

/// Browsers compile each function when it is first called, which would otherwise slow the first paste.
fn warm_up() {
    const LOG: &[u8] = b"10:00:00.100 Tx 01 03 00 00 00 01 84 0A\n10:00:00.131 Rx 01 03 02 00 07 F9 86\n";
    let (mut analysis, mut loader) = (Analysis::new(None, Maps::default()), InputLoader::default());
    if loader.feed(LOG, &mut analysis).is_ok() && loader.finish(&mut analysis).is_ok() {
        analysis.finish();
        for entry in analysis.capture().entries() {
            black_box((analysis.summary(entry), analysis.details(entry)));
        }
    }
}

/// Live traffic is on one serial bus. It has no name, since the user can move it to another adapter.
fn live_channel(analysis: &mut Analysis) -> ChannelId {
    const LIVE: ChannelId = ChannelId(1);
    if analysis.capture().channel(LIVE).is_none() {
        analysis.open(Channel::Line(Bus::unnamed(Medium::Serial)));
    }
    LIVE
}

/// Starts the background work, unless it is running. It runs in short turns, with the page's requests in between.
pub fn wake(worker: &Rc<RefCell<Worker>>) {
    if !std::mem::replace(&mut worker.borrow_mut().is_working, true) {
        spawn_local(work(worker.clone()));
    }
}

/// Requests that were sent together are all handled before the first turn.
async fn work(worker: Rc<RefCell<Worker>>) {
    loop {
        yield_now().await;
        if !worker.borrow_mut().take_turn() {
            return;
        }
    }
}

/// Asynchronous work. It is started after the request's borrow of the worker has ended.
enum DeferredWork {
    Load(Option<Framing>),
    Persistence(persistence::PersistenceRequest),
    Tool(Tool),
}

#[derive(Default)]
pub struct Worker {
    pub(super) sources: PerSource<SourceState>,
    pub(super) map_cache: MapCache,
    choices: PerSource<Rc<MapChoice>>,
    map_errors: PerSource<Vec<String>>,
    /// Kept here as well as in the capture, so that they outlast reading the input again.
    input_overrides: Rc<BTreeMap<usize, Direction>>,
    load: Option<(Load, Content)>,
    report: LoadReport,
    live_is_simulated: bool,
    lines: Option<Rc<LineFinder>>,
    published: PerSource<Rc<CaptureStatus>>,
    is_working: bool,
    /// The time before which long work sends no further status.
    quiet: Option<Deadline>,
    pub(super) storage: WorkStorage,
    pub(super) exports_begun: u32,
}

impl Worker {
    pub fn analysis(&self, source: Source) -> &Analysis {
        self.sources[source].analysis()
    }

    pub fn generation(&self, source: Source) -> u32 {
        self.sources[source].generation()
    }

    pub fn user_map(&self, id: &str) -> Option<&UserMap> {
        self.map_cache.user_map(id)
    }

    pub fn set_notes(&mut self, source: Source, notes: &[FrameNote]) {
        if !notes.is_empty() || self.analysis(source).notes().next().is_some() {
            self.sources[source].extend().set_notes(notes);
        }
    }

    /// Replays the live traffic that the browser kept.
    pub fn restore_live(&mut self, mut inputs: Vec<LiveInput>) {
        if !inputs.is_empty() {
            inputs.push(LiveInput::Silence);
            self.take_live(inputs);
        }
    }

    fn handle(&mut self, request: StoreRequest) -> Option<DeferredWork> {
        match request {
            StoreRequest::Persistence(request) => return Some(DeferredWork::Persistence(request)),
            StoreRequest::Tool(tool) => return Some(DeferredWork::Tool(tool)),
            StoreRequest::Load { framing } => return Some(DeferredWork::Load(framing)),
            StoreRequest::Cancel => self.end_load(LoadEnd::Cancelled),
            StoreRequest::Live(inputs) => {
                self.storage.store_live(&inputs);
                self.take_live(inputs);
            }
            StoreRequest::Override(source, overrides) => self.set_overrides(source, overrides),
            StoreRequest::Filter(source, filter) => self.sources[source].set_filter(filter),
            StoreRequest::HideEvents(source, hidden) => self.sources[source].hide_events(hidden),

            StoreRequest::BundledMaps(reply) => reply.send(&MapCache::bundled()),
            StoreRequest::UseMaps { user_maps, choices } => {
                self.map_cache.set_user_maps(user_maps);
                let before = std::mem::replace(&mut self.choices, choices);
                let has_maps = |choices: &PerSource<Rc<MapChoice>>| {
                    Source::ALL.iter().any(|source| choices[*source].iter().next().is_some())
                };
                return (has_maps(&before) || has_maps(&self.choices)).then_some(DeferredWork::Tool(Tool::ApplyMaps));
            }

            StoreRequest::ListWindow { source, positions, selected, reply } => {
                reply.send(&self.sources[source].window(positions, selected));
            }
            StoreRequest::Step { source, from, step, reply } => reply.send(&self.sources[source].step(from, step)),
            StoreRequest::Details { source, row, reply } => {
                let analysis = self.analysis(source);
                let entry = row.and_then(|row| analysis.capture().entry(row));
                reply.send(&entry.map(|entry| Rc::new(analysis.details(entry))));
            }
            StoreRequest::EventDetails { source, number, reply } => {
                reply.send(&self.analysis(source).event_summary(number))
            }
            StoreRequest::DataInspector { registers, reply } => reply.send(&inspector::inspect(&registers)),
            StoreRequest::Lines { places, reply } => match self.lines.clone() {
                Some(lines) => spawn_local(async move { reply.send(&lines.fetch(&places).await) }),
                None => reply.send(&Vec::new()),
            },
        }
        None
    }

    fn start_load(&mut self, framing: Option<Framing>, content: Content, on_arrival: Rc<dyn Fn()>) {
        self.sources[Source::Input].start_over(framing).set_overrides((*self.input_overrides).clone());
        self.report = LoadReport::default();
        self.lines = None;
        self.load = Some((Load::new(&content, on_arrival), content));
    }

    fn end_load(&mut self, end: LoadEnd) {
        let Some((load, content)) = self.load.take() else { return };
        self.report = load.finish(end, self.sources[Source::Input].revise());
        self.lines = self.report.summary.as_ref().and_then(|summary| {
            let charset = Charset::by_label(&summary.text.as_ref()?.encoding)?;
            Some(Rc::new(LineFinder::new(content, charset, summary.gzipped)))
        });
    }

    fn take_live(&mut self, inputs: Vec<LiveInput>) {
        let source_state = &mut self.sources[Source::Live];
        for input in inputs {
            match input {
                LiveInput::Bytes { bytes, time, side, may_start_frame } => {
                    let channel = live_channel(source_state.extend());
                    let origin = Origin { time: Some(time), channel, side, ..Origin::default() };
                    source_state.extend().push(Chunk { bytes: &bytes, origin, may_start_frame });
                }
                LiveInput::Event { kind, time } => {
                    let channel = live_channel(source_state.extend());
                    source_state
                        .extend()
                        .event(Event::new(kind, Origin { time: Some(time), channel, ..Origin::default() }));
                }
                LiveInput::Silence => {
                    let channel = live_channel(source_state.extend());
                    source_state.extend().interrupt(channel, Side::Unknown);
                }
                LiveInput::Clear => _ = source_state.start_over(None),
                LiveInput::Simulated(simulated) => {
                    if std::mem::replace(&mut self.live_is_simulated, simulated) != simulated {
                        source_state.start_over(None);
                    }
                }
            }
        }
        let analysis = source_state.extend();
        analysis.set_clock(Clock::Utc);
        analysis.keep_newest(LIVE_ROWS_KEPT);
    }

    fn set_overrides(&mut self, source: Source, overrides: Rc<BTreeMap<usize, Direction>>) {
        if *self.analysis(source).capture().overrides() != *overrides {
            self.sources[source].revise().set_overrides((*overrides).clone());
        }
        if source == Source::Input {
            self.input_overrides = overrides;
        }
    }

    pub(super) fn apply_maps(&mut self) {
        for source in Source::ALL {
            let (maps, errors) = self.map_cache.resolve(&self.choices[source]);
            self.map_errors[source] = errors;
            if maps != *self.analysis(source).maps() {
                self.sources[source].revise().set_maps(maps);
                self.quiet = None;
            }
        }
    }

    /// Does a bounded share of the waiting work, most urgent first. Returns whether more can be done at once.
    fn take_turn(&mut self) -> bool {
        let deadline = Deadline::start_turn();
        let input = &mut self.sources[Source::Input];
        let pause = self.load.as_mut().map(|(load, _)| load.advance(input.extend(), deadline));
        self.is_working = matches!(pause, Some(LoadPause::OutOfTime));
        if let Some(LoadPause::LoadEnd(end)) = pause {
            self.end_load(end);
        }
        for source in Source::ALL {
            let is_loading = source == Source::Input && self.load.is_some();
            let source_state = &mut self.sources[source];
            source_state.update_events();
            self.is_working |=
                source_state.advance_filter(deadline) || (!is_loading && source_state.advance_problem_search(deadline));
        }
        let is_busy = self.is_working || self.load.is_some();
        if !is_busy || self.quiet.is_none_or(Deadline::has_passed) || self.has_urgent_change() {
            self.quiet = is_busy.then(|| Deadline::after(REPORT_EVERY_MS));
            self.publish();
        }
        self.is_working
    }

    /// Whether something has happened that the user is waiting to see.
    fn has_urgent_change(&self) -> bool {
        let (told, input) = (&self.published[Source::Input], self.analysis(Source::Input));
        told.rows.is_empty() != input.capture().indices().is_empty()
            || told.progress.is_some() != self.load.is_some()
            || Source::ALL.iter().any(|source| self.published[*source].listed.id != self.sources[*source].list_id())
    }

    fn publish(&mut self) {
        let statuses = PerSource::from_fn(|source| {
            let status = CaptureStatus { map_errors: self.map_errors[source].clone(), ..self.sources[source].status() };
            let progress = self.load.as_ref().map(|(load, _)| load.progress());
            Rc::new(match source {
                Source::Input => CaptureStatus { progress, report: self.report.clone(), ..status },
                Source::Live => CaptureStatus { suggested: None, simulated: self.live_is_simulated, ..status },
            })
        });
        if statuses != self.published {
            self.published = statuses.clone();
            emit::<StoreProtocol>(&StoreEvent::Status(statuses));
        }
    }
}
