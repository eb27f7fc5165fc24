//! Runs with the same label were printed by the same code, so what is learned from one holds for all.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::byte_format::RunDecoder;
use super::char_class::CharClass;
use super::ids::{Id, IdVec};
use super::marks::LabelMeaning;
use super::number::Separator;
use super::page::{RunEnding, RunId, RunNotation, TextPage};
use super::rules::thresholds::{MAX_KNOWN_STYLES, MAX_TEMPLATES};
use super::words::TextTraits;

pub type TemplateId = Id<LineTemplate>;

/// A hash of a label that ignores spaces and hex digits, so that times and counters do not change it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct LabelHash(u64);

impl LabelHash {
    /// The start of a label that follows data on its line.
    pub const AFTER_DATA: Self = Self(1);

    pub fn of(text: &[u8]) -> Self {
        let mut hash = Self::default();
        hash.extend(text);
        hash
    }

    pub fn extend(&mut self, text: &[u8]) {
        for &byte in text {
            if byte > b' ' && !CharClass::of(byte).has(CharClass::HEX_DIGIT) {
                self.0 = (self.0.rotate_left(5) ^ u64::from(byte)).wrapping_mul(0x517C_C1B7_2722_0A95);
            }
        }
    }
}

/// What is known about all runs with one label and one notation: in effect, about one print statement.
///
/// It lives from page to page. Only `runs` and `is_likely` are about the current page.
#[derive(Default)]
pub struct LineTemplate {
    pub decoder: RunDecoder,
    /// Set once enough of its bytes are in valid frames. The template is then trusted, and its decoder is fixed.
    pub style: Option<PrintStyle>,
    /// Its runs on this page, oldest first.
    pub runs: Vec<RunId>,
    /// It is not trusted, but enough of its long runs on this page look like frames.
    pub is_likely: bool,
    /// The label's words, once they have been needed.
    pub words: Option<Rc<str>>,
    /// What the label says, once that has been needed.
    pub marks: Option<LabelMeaning>,
    /// Whether the label has an address or the words of an event, once that has been needed.
    pub label_traits: Option<TextTraits>,
    /// The template whose bytes it was last seen to print again.
    pub mirrors: Option<TemplateId>,
    pub has_given_bytes: bool,
    /// It prints a buffer again each time that the buffer grows.
    pub grows: bool,
}

/// How a template's proven runs are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PrintStyle {
    pub notation: RunNotation,
    pub separator: Separator,
    pub ending: RunEnding,
}

#[derive(Default)]
pub struct TemplateSet {
    ids: FxHashMap<(LabelHash, RunNotation), TemplateId>,
    pub all: IdVec<LineTemplate>,
}

impl TemplateSet {
    pub fn start_page(&mut self) {
        if self.all.len() > MAX_TEMPLATES {
            *self = Self::default();
        }
    }

    /// Lists this page's runs in their templates, in the order of `runs`.
    pub fn list_runs(&mut self, page: &TextPage, runs: impl Iterator<Item = RunId>) {
        for template in self.all.iter_mut() {
            template.runs.clear();
        }
        for run in runs {
            self[page.runs[run].template].runs.push(run);
        }
    }

    /// Returns the template for a label and a notation, and adds it if it is new.
    pub fn id_of(&mut self, label: LabelHash, notation: RunNotation) -> TemplateId {
        *self.ids.entry((label, notation)).or_insert_with(|| self.all.add(LineTemplate::default()))
    }

    /// Returns the different styles of the trusted templates, each with its decoder.
    pub fn trusted_styles(&self) -> Vec<(PrintStyle, RunDecoder)> {
        let mut found = Vec::new();
        for known in self.all.iter().filter_map(|template| Some((template.style?, template.decoder))) {
            if found.len() < MAX_KNOWN_STYLES && !found.contains(&known) {
                found.push(known);
            }
        }
        found
    }
}

impl Index<TemplateId> for TemplateSet {
    type Output = LineTemplate;

    #[inline(always)]
    fn index(&self, id: TemplateId) -> &LineTemplate {
        &self.all[id]
    }
}

impl IndexMut<TemplateId> for TemplateSet {
    #[inline(always)]
    fn index_mut(&mut self, id: TemplateId) -> &mut LineTemplate {
        &mut self.all[id]
    }
}
