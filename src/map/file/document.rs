//! A map file that is being edited. A change rewrites only the entry that it is about, so the
//! author's comments and layout elsewhere stay.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use toml::Spanned;
use toml::de::DeValue;

use super::write::{point_keys, point_section, quoted};
use super::{FileError, ParsedFile, locate, syntax};
use crate::map::tidy::tidy;
use crate::map::{Definition, MapProblem, Point, check};

/// Well formed, though its points may have errors.
pub struct MapDocument {
    text: String,
    parsed: ParsedFile,
}

/// A problem, with its place in the text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LocatedProblem {
    /// An error keeps the map from being used; a warning does not.
    pub is_error: bool,
    pub point: Option<usize>,
    pub fault: FileError,
}

/// Text to put in place of a part of the document.
type Splice = (Range<usize>, String);

impl MapDocument {
    pub fn read(text: String) -> Result<Self, FileError> {
        let mut parsed = ParsedFile::read(&text)?;
        tidy(&mut parsed.definition);
        Ok(Self { text, parsed })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// Its points are in the order of the text, table by table.
    pub fn definition(&self) -> &Definition {
        &self.parsed.definition
    }

    pub fn remark(&self, problem: &MapProblem, is_error: bool) -> LocatedProblem {
        let point = problem.point.and_then(|index| {
            Some((self.definition().points.get(index)?.name.as_str(), *self.parsed.starts.get(index)?))
        });
        LocatedProblem { is_error, point: problem.point, fault: locate(&self.text, point, &problem.message) }
    }

    pub fn renamed(&self, name: &str) -> Result<Self, FileError> {
        let span = syntax(&self.text)?.get("name").map(Spanned::span).unwrap_or_default();
        self.spliced((span, quoted(name)))
    }

    /// Adds a point, and removes the guessed ones that it overlaps.
    pub fn with_point_over_guesses(&self, point: &Point) -> Result<Self, FileError> {
        let mut rest: Option<Self> = None;
        loop {
            let document = rest.as_ref().unwrap_or(self);
            match document.definition().points.iter().position(|other| other.guess && check::overlaps(other, point)) {
                Some(guess) => rest = Some(document.with_point_changed(guess, None)?),
                None => return document.with_point(point),
            }
        }
    }

    fn with_version(&self, version: i128) -> Result<Self, FileError> {
        let span = syntax(&self.text)?.get("version").map(Spanned::span).unwrap_or_default();
        self.spliced((span, version.to_string()))
    }

    fn with_point(&self, point: &Point) -> Result<Self, FileError> {
        if point.format_version() > self.parsed.version {
            return self.with_version(point.format_version())?.with_point(point);
        }
        let defaults = &self.parsed.defaults;
        let syntax = syntax(&self.text)?;
        let inline_list = syntax.get(point.table.key()).filter(|list| !self.is_at(list.span().start, "[["));
        let (at, addition) = match inline_list {
            None => (self.text.trim_end().len(), format!("\n\n{}", point_section(point, defaults))),
            Some(list) => match list.get_ref().as_array().and_then(|entries| entries.last()) {
                Some(last) => (last.span().end, format!(",\n    {}", point_keys(point, defaults).inline())),
                None => (list.span().start + 1, point_keys(point, defaults).inline()),
            },
        };
        self.spliced((at..at, addition))
    }

    /// Replaces or removes a point. If it is one of a repeat, the repeat is written out.
    ///
    /// The file's version follows the keys that its points need.
    pub fn with_point_changed(&self, index: usize, changed: Option<&Point>) -> Result<Self, FileError> {
        if let Some(needed) = changed.map(Point::format_version).filter(|needed| *needed > self.parsed.version) {
            return self.with_version(needed)?.with_entry_rewritten(index, changed);
        }
        let document = self.with_entry_rewritten(index, changed)?;
        let needed = document.definition().format_version();
        if needed < self.definition().format_version() { document.with_version(needed) } else { Ok(document) }
    }

    fn with_entry_rewritten(&self, index: usize, changed: Option<&Point>) -> Result<Self, FileError> {
        let (Some(old), Some(&start)) = (self.definition().points.get(index), self.parsed.starts.get(index)) else {
            return Err(FileError { line: None, message: "the map has no such point".into() });
        };
        if let Some(moved) = changed.filter(|point| point.table != old.table) {
            return self.with_entry_rewritten(index, None)?.with_point(moved);
        }
        let of_entry = self.definition().points.iter().zip(&self.parsed.starts).enumerate();
        let points = of_entry
            .filter(|(_, (_, other))| **other == start)
            .filter_map(|(other, (point, _))| if other == index { changed } else { Some(point) });
        let syntax = syntax(&self.text)?;
        let entries = syntax.get(old.table.key()).and_then(|list| list.get_ref().as_array());
        let end =
            entries.and_then(|entries| entries.iter().find(|entry| entry.span().start == start)).map_or(start, end_of);
        let defaults = &self.parsed.defaults;
        let replacement = if self.is_at(start, "{") {
            points.map(|point| point_keys(point, defaults).inline()).collect::<Vec<_>>().join(",\n    ")
        } else {
            points.map(|point| point_section(point, defaults)).collect::<Vec<_>>().join("\n\n")
        };
        let end = if replacement.is_empty() { self.past_separator(end) } else { end };
        self.spliced((start..end, replacement))
    }

    fn is_at(&self, offset: usize, token: &str) -> bool {
        self.text.get(offset..).is_some_and(|rest| rest.starts_with(token))
    }

    /// Where the next thing starts, after the comma that may follow an entry.
    fn past_separator(&self, end: usize) -> usize {
        let rest = self.text.get(end..).unwrap_or_default().trim_start();
        self.text.len() - rest.strip_prefix(',').unwrap_or(rest).trim_start().len()
    }

    fn spliced(&self, (span, replacement): Splice) -> Result<Self, FileError> {
        let (before, after) = (self.text.get(..span.start), self.text.get(span.end..));
        Self::read([before.unwrap_or_default(), &replacement, after.unwrap_or_default()].concat())
    }
}

/// The span of a `[[section]]` is its header alone.
fn end_of(value: &Spanned<DeValue<'_>>) -> usize {
    let inner = value.get_ref().as_table().into_iter().flat_map(|table| table.values().map(end_of));
    inner.fold(value.span().end, usize::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::{DataType, RegisterMap, WordOrder, library};
    use crate::protocol::Table;

    const TEXT: &str = "version = 1\nname = 'M' # mine\norder = 'CDAB'\ninput = [\n    { address = 0, name = 'U{n}', repeat = 2 }, # phases\n]\n\n# Settings\n[[holding]]\naddress = 5\nname = 'Mode'\n[holding.values]\n0 = 'off'\n\n# The end\n";

    fn document() -> MapDocument {
        MapDocument::read(TEXT.into()).unwrap()
    }

    #[test]
    fn a_change_rewrites_its_own_entry_and_nothing_else() {
        let point = Point { order: WordOrder::Abcd, ..Point::new("Flow", Table::Holding, 6, DataType::F32) };
        let changed = document().with_point_changed(2, Some(&point)).unwrap();
        let old = "address = 5\nname = 'Mode'\n[holding.values]\n0 = 'off'";
        assert_eq!(changed.text(), TEXT.replace(old, "address = 6\nname = \"Flow\"\ntype = \"f32\"\norder = \"ABCD\""));
        assert_eq!(document().renamed("N").unwrap().text(), TEXT.replace("'M'", "\"N\""));
    }

    #[test]
    fn the_version_follows_the_keys_that_an_edit_adds_and_removes() {
        let inverted = Point { inverted: true, ..Point::new("Stop", Table::Holding, 5, DataType::Bool) };
        let added = document().with_point_over_guesses(&inverted).unwrap();
        assert!(added.text().starts_with("version = 2\n"));
        let changed = document().with_point_changed(2, Some(&inverted)).unwrap();
        assert!(changed.text().starts_with("version = 2\n") && changed.definition().points[2].inverted);
        assert!(changed.with_point_changed(2, None).unwrap().text().starts_with("version = 1\n"));
    }

    #[test]
    fn a_new_point_takes_the_place_of_guesses_alone() {
        let text = "version = 1\nname = 'M'\ninput = [{ address = 0, name = 'G{n}', repeat = 3, guess = true }, { address = 1, name = 'Known' }]";
        let point = Point::new("New", Table::Input, 0, DataType::F32);
        let changed = MapDocument::read(text.into()).unwrap().with_point_over_guesses(&point).unwrap();
        assert_eq!(
            changed.definition().points.iter().map(|point| &point.name).collect::<Vec<_>>(),
            ["G3", "Known", "New"]
        );
    }

    #[test]
    fn removing_one_of_a_repeat_keeps_the_others() {
        let changed = document().with_point_changed(0, None).unwrap();
        assert!(changed.text().contains("{ address = 1, name = \"U2\", type = \"u16\" }, # phases"));
        assert_eq!(changed.with_point_changed(0, None).unwrap().definition().points.len(), 1);
    }

    #[test]
    fn any_edit_of_any_bundled_map_changes_that_point_alone() {
        let mut rng = fastrand::Rng::with_seed(7);
        let texts = library::ids().filter_map(library::source).map(str::to_owned);
        for text in texts.chain([library::get("endress-rsg35").unwrap().to_toml(), TEXT.into()]) {
            let mut document = MapDocument::read(text).unwrap();
            for step in 0..6 {
                let mut expected = document.definition().clone();
                let index = rng.usize(..expected.points.len());
                let table = rng.choice([Table::Input, Table::Holding]).unwrap();
                let point = Point::new("New \"one\" \\n", table, 60_000 + step, DataType::U16);
                let (changed, removes, adds) = match step % 3 {
                    0 => (document.with_point(&point), false, true),
                    1 => (document.with_point_changed(index, Some(&point)), true, true),
                    _ => (document.with_point_changed(index, None), true, false),
                };
                if removes {
                    expected.points.remove(index);
                }
                expected.points.extend(adds.then_some(point));
                document = changed.unwrap();
                assert_eq!(RegisterMap::new(document.definition().clone()), RegisterMap::new(expected));
            }
        }
    }
}
