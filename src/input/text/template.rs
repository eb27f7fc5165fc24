//! Runs with the same label were printed by the same code, so what is learned from one holds for all.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::byte_format::RunDecoder;
use super::char_class::CharClass;
use super::marks::LabelMeaning;
use super::number::Separator;
use super::page::{RunNotation, TextPage};

/// Past this, all is learned afresh. Only text that is no log has so many.
const MAX_TEMPLATES: usize = 4096;

/// A hash of a label that is blind to its numbers and spacing.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct LabelHash(u64);

impl LabelHash {
    /// The start of a label that follows data on its line.
    pub const AFTER_DATA: Self = Self(1);

    pub fn extend(&mut self, text: &[u8]) {
        for &byte in text {
            if byte > b' ' && !CharClass::of(byte).has(CharClass::HEX_DIGIT) {
                self.0 = (self.0.rotate_left(5) ^ u64::from(byte)).wrapping_mul(0x517C_C1B7_2722_0A95);
            }
        }
    }
}

#[derive(Default)]
pub struct LineTemplate {
    pub decoder: RunDecoder,
    /// Known once enough of its bytes have checked out.
    pub style: Option<PrintStyle>,
    /// Its runs on this page, oldest first.
    pub runs: Vec<usize>,
    /// On this page, most of its long runs look like frames.
    pub is_likely: bool,
    /// The label's words, once they have been needed.
    pub words: Option<Rc<str>>,
    /// What the label says, once that has been needed.
    pub marks: Option<LabelMeaning>,
    /// The template whose bytes it was last seen to print again.
    pub mirrors: Option<usize>,
    pub has_given_bytes: bool,
    /// It prints a buffer again each time that it grows.
    pub grows: bool,
}

/// How a template's proven runs are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PrintStyle {
    pub notation: RunNotation,
    pub separator: Separator,
    pub ending: u8,
}

#[derive(Default)]
pub struct TemplateSet {
    indices: FxHashMap<(LabelHash, RunNotation), usize>,
    pub all: Vec<LineTemplate>,
}

impl TemplateSet {
    pub fn start_page(&mut self) {
        if self.all.len() > MAX_TEMPLATES {
            *self = Self::default();
        }
    }

    /// Returns each template its runs on this page, in the order of `indices`.
    pub fn list_runs(&mut self, page: &TextPage, indices: impl Iterator<Item = usize>) {
        self.all.iter_mut().for_each(|template| template.runs.clear());
        for index in indices {
            if let Some(template) = page.runs.get(index).and_then(|run| self.all.get_mut(run.template)) {
                template.runs.push(index);
            }
        }
    }

    pub fn index_of(&mut self, label: LabelHash, notation: RunNotation) -> usize {
        *self.indices.entry((label, notation)).or_insert_with(|| {
            self.all.push(LineTemplate::default());
            self.all.len() - 1
        })
    }

    /// A few different styles of templates that have checked out, each with its byte format.
    pub fn proven(&self) -> Vec<(PrintStyle, RunDecoder)> {
        const ENOUGH: usize = 16;
        let mut found = Vec::new();
        for known in self.all.iter().filter_map(|template| Some((template.style?, template.decoder))) {
            if found.len() < ENOUGH && !found.contains(&known) {
                found.push(known);
            }
        }
        found
    }
}
