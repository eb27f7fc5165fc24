//! What the tabs share: everything that the user has given or chosen. Workers hold only what can be
//! made again from this, so that one can be restarted with nothing lost.

mod map_editor;
mod stored_work;

use std::collections::BTreeMap;
use std::rc::Rc;

use web_sys::File;
use yew::prelude::*;

pub use self::map_editor::{MapAction, MapEditorState, MapVersion, by_id, new_id, set_by_id};
pub use self::stored_work::WorkAction;
use super::context::use_provided;
use super::store::{MapChoice, MapName, PerSource, Source, UserMap};
use super::widgets::{SelectOption, Tone};
use crate::analysis::{Filter, ListItem};
use crate::capture::FrameNote;
use crate::live::UnitRequest;
use crate::protocol::{Checksum, Direction, Framing};

/// Older notices are removed, so that a repeating fault cannot fill the screen.
const MAX_NOTICES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tab {
    #[default]
    Analyze,
    Live,
    Maps,
    Build,
}

/// What the Analyze tab reads.
#[derive(Clone, Default, PartialEq)]
pub struct UserInput {
    pub text: AttrValue,
    /// Read instead of the text, which comes back when the file is closed.
    pub file: Option<File>,
    /// `None` detects it.
    pub framing: Option<Framing>,
}

impl UserInput {
    pub fn is_empty(&self) -> bool {
        self.file.is_none() && self.text.trim().is_empty()
    }
}

/// The two ways in which the Analyze tab shows traffic.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Pane {
    #[default]
    Frames,
    Overview,
}

/// A frame on its way to the Build tab. For ASCII, `bytes` are the decoded bytes.
#[derive(Clone, PartialEq)]
pub struct Handover {
    pub framing: Framing,
    pub direction: Direction,
    pub bytes: Vec<u8>,
    /// Tells whether the bytes end in one.
    pub checksum: Checksum,
}

/// What the user has chosen about one source's traffic.
#[derive(Clone, Default, PartialEq)]
pub struct View {
    pub maps: Rc<MapChoice>,
    /// Directions that the user has set, by row.
    pub overrides: Rc<BTreeMap<usize, Direction>>,
    /// The row or event whose details are shown.
    pub selected: Option<ListItem>,
    pub filter: Filter,
    pub hides_events: bool,
    /// The list does not scroll to new live rows, because the user has scrolled or selected.
    pub is_paused: bool,
}

#[derive(Clone, Default, PartialEq)]
pub struct AppState {
    pub tab: Tab,
    pub notices: Vec<(Tone, AttrValue)>,
    pub input: UserInput,
    /// Which traffic the Analyze tab shows.
    pub source: Source,
    pub pane: Pane,
    pub views: PerSource<View>,
    pub notes: PerSource<Rc<Vec<FrameNote>>>,
    /// A file waits here while it is checked, so that a damaged saved capture replaces nothing.
    pub offered_file: Option<File>,
    pub bundled_maps: Rc<Vec<MapName>>,
    pub user_maps: Rc<Vec<UserMap>>,
    pub map_editor: MapEditorState,
    /// Waits here until the Build tab takes it.
    pub handover: Option<Handover>,
    /// The live traffic is the simulated device's.
    pub simulated: bool,
    /// A request that waits in the Live tab's dialog for the user to confirm it.
    pub frame_to_send: Option<UnitRequest>,
    /// How often the store worker has been restarted. What was sent to it must then be sent again.
    pub store_epoch: u32,
}

pub enum Action {
    ShowTab(Tab),
    /// Shows a message under the tabs until it is dismissed.
    Notify(Tone, String),
    Dismiss(AttrValue),
    SetText(AttrValue),
    OfferFile(File),
    CloseFile,
    Work(WorkAction),
    SetFraming(Option<Framing>),
    SetOverrides(Source, BTreeMap<usize, Direction>),
    SetBundledMaps(Vec<MapName>),
    /// Changes one of the user's maps, or its use. Traffic that uses it is annotated afresh.
    Maps(MapAction),
    UseMaps(Source, MapChoice),
    /// Goes to the Analyze tab and shows that traffic there.
    Analyze(Source),
    ShowPane(Pane),
    /// Goes to the Analyze tab and lists the rows that pass a filter.
    ShowFrames(Source, Filter),
    /// Goes to the Analyze tab and selects a row, with no filter that could hide it.
    ShowRow(Source, usize),
    SetFilter(Source, Filter),
    HideEvents(Source, bool),
    Select(Source, ListItem),
    Follow(Source, bool),
    /// The source's capture has been replaced.
    ForgetRows(Source),
    OpenInBuild(Handover),
    HandoverTaken,
    SetSimulated(bool),
    /// Goes to the Live tab and offers to send a request there; `None` ends the offer.
    SendFrame(Option<UnitRequest>),
    StoreRestarted,
}

impl Reducible for AppState {
    type Action = Action;

    fn reduce(self: Rc<Self>, action: Action) -> Rc<Self> {
        let mut state = Rc::unwrap_or_clone(self);
        state.apply(action);
        Rc::new(state)
    }
}

impl AppState {
    fn apply(&mut self, action: Action) {
        match action {
            Action::ShowTab(tab) => self.tab = tab,
            Action::Notify(tone, text) => self.notify(tone, text.into()),
            Action::Dismiss(text) => self.notices.retain(|(_, shown)| *shown != text),
            Action::SetText(text) => self.set_input(UserInput { text, file: None, ..self.input.clone() }),
            Action::OfferFile(file) => self.offered_file = Some(file),
            Action::CloseFile => self.set_input(UserInput { file: None, ..self.input.clone() }),
            Action::Work(action) => self.apply_to_work(action),
            Action::SetFraming(framing) => self.set_input(UserInput { framing, ..self.input.clone() }),
            Action::SetOverrides(source, overrides) => self.views[source].overrides = Rc::new(overrides),
            Action::SetBundledMaps(maps) => self.bundled_maps = Rc::new(maps),
            Action::Maps(action) => self.apply_to_maps(action),
            Action::UseMaps(source, maps) => self.views[source].maps = Rc::new(maps),
            Action::Analyze(source) => {
                self.tab = Tab::Analyze;
                self.source = source;
            }
            Action::ShowPane(pane) => self.pane = pane,
            Action::ShowFrames(source, filter) => self.show_frames(source, filter, None),
            Action::ShowRow(source, row) => self.show_frames(source, Filter::default(), Some(ListItem::Row(row))),
            Action::SetFilter(source, filter) => self.views[source].filter = filter,
            Action::HideEvents(source, hidden) => self.views[source].hides_events = hidden,
            Action::Select(source, item) => {
                self.views[source].selected = Some(item);
                self.views[source].is_paused = true;
            }
            Action::Follow(source, follow) => self.views[source].is_paused = !follow,
            Action::ForgetRows(source) => self.forget_rows(source),
            Action::OpenInBuild(frame) => {
                self.tab = Tab::Build;
                self.handover = Some(frame);
            }
            Action::SendFrame(query) => {
                self.tab = Tab::Live;
                self.frame_to_send = query;
            }
            Action::SetSimulated(simulated) => self.simulated = simulated,
            Action::HandoverTaken => self.handover = None,
            Action::StoreRestarted => {
                self.store_epoch += 1;
                self.forget_rows(Source::Live);
            }
        }
    }

    fn notify(&mut self, tone: Tone, text: AttrValue) {
        self.notices.retain(|(_, shown)| *shown != text);
        self.notices.push((tone, text));
        self.notices.drain(..self.notices.len().saturating_sub(MAX_NOTICES));
    }

    fn show_frames(&mut self, source: Source, filter: Filter, selected: Option<ListItem>) {
        self.tab = Tab::Analyze;
        self.source = source;
        self.pane = Pane::Frames;
        let view = &mut self.views[source];
        view.filter = filter;
        view.selected = selected;
        view.is_paused = true;
    }

    pub fn set_input(&mut self, input: UserInput) {
        // Notes outlast edits of the text: each shows for as long as its frame is in its place.
        if input.is_empty() || input.file != self.input.file {
            self.notes[Source::Input] = Rc::default();
        }
        self.input = input;
        self.source = Source::Input;
        self.forget_rows(Source::Input);
    }

    /// Row numbers mean nothing once the rows are others.
    fn forget_rows(&mut self, source: Source) {
        let view = &mut self.views[source];
        *view = View { maps: view.maps.clone(), hides_events: view.hides_events, ..View::default() };
    }

    /// Every map, the user's first.
    pub fn map_names(&self) -> impl Iterator<Item = &MapName> {
        self.user_maps.iter().map(|map| &map.name).chain(self.bundled_maps.iter())
    }

    /// The options of a select of maps. The first, with an empty value, is called `none`.
    pub fn map_choices(&self, none: &'static str) -> Vec<SelectOption> {
        let maps = self.map_names().map(|map| SelectOption::new(map.id.clone(), map.title.clone()));
        std::iter::once(SelectOption::new("", none)).chain(maps).collect()
    }
}

/// The shared state and the way to change it. Read it through `Deref`.
#[derive(Clone, PartialEq)]
pub struct App(pub UseReducerHandle<AppState>);

impl std::ops::Deref for App {
    type Target = AppState;

    fn deref(&self) -> &AppState {
        &self.0
    }
}

impl App {
    pub fn dispatch(&self, action: Action) {
        self.0.dispatch(action);
    }

    /// A callback that dispatches the action made from its argument.
    pub fn on<T: 'static>(&self, action: impl Fn(T) -> Action + 'static) -> Callback<T> {
        let dispatcher = self.0.dispatcher();
        Callback::from(move |argument| dispatcher.dispatch(action(argument)))
    }

    /// Shows the error of something that the user asked for, if there is one.
    pub fn report(&self, result: Result<(), impl ToString>) {
        if let Err(error) = result {
            self.dispatch(Action::Notify(Tone::Error, error.to_string()));
        }
    }
}

/// The props of a component that draws from one source's share of the state.
#[derive(Properties, PartialEq)]
pub struct SourceProps {
    pub source: Source,
}

#[hook]
pub fn use_app() -> App {
    use_provided()
}
