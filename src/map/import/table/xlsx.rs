//! The parts of an XLSX file (ECMA-376) that hold cell values. A spreadsheet library would bring
//! its own tables of every character encoding, a tenth of the site's download.

use std::borrow::Cow;
use std::fmt::Display;

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashMap;

use crate::map::import::number;
use crate::map::import::outcome::ImportError;

pub fn damaged(cause: impl Display) -> ImportError {
    ImportError::Workbook(cause.to_string())
}

/// A row and a column, from 0.
pub type CellPosition = (u32, u32);

/// What a worksheet holds, in the order of its file.
pub enum SheetItem {
    /// A cell, with what it shows.
    Cell(CellPosition, String),
    /// The first and the last of some merged cells.
    Merge(CellPosition, CellPosition),
}

/// A link from one part to another.
pub struct Relationship {
    pub id: String,
    /// The last word of its type, such as `worksheet`.
    pub kind: String,
    pub path: String,
}

/// The links of a part in `folder`, which is empty or ends with a slash.
pub fn relationships(xml: &str, folder: &str) -> Result<Vec<Relationship>, ImportError> {
    collect(xml, "Relationship", |tag| {
        let target = attribute(tag, "Target")?;
        let path = target.strip_prefix('/').map_or_else(|| format!("{folder}{target}"), str::to_owned);
        let kind = attribute(tag, "Type")?.rsplit('/').next()?.to_owned();
        Some(Relationship { id: attribute(tag, "Id")?.into_owned(), kind, path })
    })
}

/// Each sheet's name and the id of its [`Relationship`].
pub fn sheet_list(xml: &str) -> Result<Vec<(String, String)>, ImportError> {
    collect(xml, "sheet", |tag| Some((attribute(tag, "name")?.into_owned(), attribute(tag, "id")?.into_owned())))
}

/// What the cells of all sheets refer to.
pub struct SharedParts {
    strings: Vec<String>,
    /// By the number of a cell's style.
    formats: Vec<NumberFormat>,
}

impl SharedParts {
    pub fn new(strings_xml: &str, styles_xml: &str) -> Result<Self, ImportError> {
        let mut strings = Vec::new();
        walk(strings_xml, &mut |node| {
            match node {
                XmlEvent::Open("si", _) => strings.push(String::new()),
                XmlEvent::Text(text) if let Some(string) = strings.last_mut() => string.push_str(text),
                _ => {}
            }
            Ok(())
        })?;
        Ok(Self { strings, formats: number_formats(styles_xml)? })
    }

    pub fn read_sheet(
        &self,
        xml: &str,
        visit: &mut dyn FnMut(SheetItem) -> Result<(), ImportError>,
    ) -> Result<(), ImportError> {
        // Rows and cells may leave out their place, and then follow the one before.
        let mut next: CellPosition = (0, 0);
        let mut cell = Cell::default();
        walk(xml, &mut |node| {
            match node {
                XmlEvent::Open("row", tag) => {
                    next = (number_in(tag, "r").map_or(next.0, |row| row.saturating_sub(1)), 0)
                }
                XmlEvent::Close("row") => next.0 = next.0.saturating_add(1),
                XmlEvent::Open("c", tag) => {
                    next = attribute(tag, "r").and_then(|name| position(&name)).unwrap_or(next);
                    let kind = attribute(tag, "t").unwrap_or_default().into_owned();
                    cell = Cell { kind, style: number_in(tag, "s").unwrap_or(0), value: String::new() };
                }
                XmlEvent::Text(text) => cell.value.push_str(text),
                XmlEvent::Close("c") => {
                    visit(SheetItem::Cell(next, self.shown(&cell)?))?;
                    next.1 = next.1.saturating_add(1);
                }
                XmlEvent::Open("mergeCell", tag) => merged_area(tag).map_or(Ok(()), &mut *visit)?,
                _ => {}
            }
            Ok(())
        })
    }

    fn shown(&self, cell: &Cell) -> Result<String, ImportError> {
        let format = self.formats.get(cell.style as usize).copied().unwrap_or(NumberFormat::Plain);
        let text = match cell.kind.as_str() {
            _ if cell.value.is_empty() => "",
            "s" => {
                let string = cell.value.trim().parse().ok().and_then(|index: usize| self.strings.get(index));
                string.ok_or_else(|| damaged("a cell refers to a text that the file lacks"))?
            }
            "b" if cell.value == "0" => "false",
            "b" => "true",
            "d" => DATE,
            "n" | "" => {
                return Ok(cell.value.trim().parse().map_or_else(|_| cell.value.clone(), |value| format.show(value)));
            }
            _ => &cell.value,
        };
        // This is how Excel stores a carriage return.
        Ok(text.replace("_x000D_", "\r"))
    }
}

#[derive(Default)]
struct Cell {
    kind: String,
    style: u32,
    value: String,
}

/// A spreadsheet makes a date of a range such as 1-3. Its serial number must not pass for an address.
const DATE: &str = "(a date)";

/// A typed `0.1%` is stored as 0.001, and `0010` as 10.
#[derive(Clone, Copy, Debug, PartialEq)]
enum NumberFormat {
    Plain,
    Percent,
    Padded(usize),
    Date,
}

impl NumberFormat {
    /// Section 18.8.30.
    fn built_in(id: u32) -> Self {
        match id {
            9 | 10 => Self::Percent,
            14..=22 | 27..=36 | 45..=47 | 50..=58 => Self::Date,
            _ => Self::Plain,
        }
    }

    /// Section 18.8.31.
    fn of_code(code: &str) -> Self {
        let (mut symbols, mut characters) = (String::new(), code.chars());
        while let Some(character) = characters.next() {
            match character {
                '"' => _ = characters.find(|end| *end == '"'),
                '[' => _ = characters.find(|end| *end == ']'),
                '\\' | '_' | '*' => _ = characters.next(),
                _ => symbols.push(character.to_ascii_lowercase()),
            }
        }
        match code.len() {
            width @ 2..=6 if code.bytes().all(|digit| digit == b'0') => Self::Padded(width),
            _ if symbols.contains(['d', 'm', 'y', 'h', 's']) => Self::Date,
            _ if symbols.ends_with('%') => Self::Percent,
            _ => Self::Plain,
        }
    }

    fn show(self, value: f64) -> String {
        match self {
            Self::Plain => number::drop_rounding_error(value).to_string(),
            Self::Percent => format!("{}%", number::drop_rounding_error(value * 100.0)),
            Self::Padded(width) => format!("{value:0width$}"),
            Self::Date => DATE.to_owned(),
        }
    }
}

fn number_formats(styles_xml: &str) -> Result<Vec<NumberFormat>, ImportError> {
    let (mut custom, mut formats) = (FxHashMap::default(), Vec::new());
    // Named styles have `xf` elements too.
    let mut in_cell_styles = false;
    walk(styles_xml, &mut |node| {
        match node {
            XmlEvent::Open("numFmt", tag) => {
                let format = attribute(tag, "formatCode").map(|code| NumberFormat::of_code(&code));
                custom.extend(number_in(tag, "numFmtId").zip(format));
            }
            XmlEvent::Open("cellXfs", _) => in_cell_styles = true,
            XmlEvent::Close("cellXfs") => in_cell_styles = false,
            XmlEvent::Open("xf", tag) if in_cell_styles => {
                let id = number_in(tag, "numFmtId").unwrap_or(0);
                formats.push(custom.get(&id).copied().unwrap_or(NumberFormat::built_in(id)));
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(formats)
}

fn merged_area(tag: &BytesStart<'_>) -> Option<SheetItem> {
    let area = attribute(tag, "ref")?;
    let (first, last) = area.split_once(':')?;
    Some(SheetItem::Merge(position(first)?, position(last)?))
}

/// Reads a name such as `AB12`.
fn position(name: &str) -> Option<CellPosition> {
    let (letters, row) = name.split_at_checked(name.find(|character: char| !character.is_ascii_alphabetic())?)?;
    let digit = |letter: u8| u32::from(letter.to_ascii_uppercase() - b'A') + 1;
    let column =
        letters.bytes().try_fold(0_u32, |column, letter| column.checked_mul(26)?.checked_add(digit(letter)))?;
    Some((row.parse::<u32>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
}

/// Names are given without their namespace.
enum XmlEvent<'a> {
    Open(&'a str, &'a BytesStart<'a>),
    /// A piece of a value or of a string. Formulas and phonetic guides are left out.
    Text(&'a str),
    Close(&'a str),
}

/// Entities of the file's own are not expanded.
fn walk(xml: &str, visit: &mut dyn FnMut(XmlEvent<'_>) -> Result<(), ImportError>) -> Result<(), ImportError> {
    let mut reader = quick_xml::Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    let (mut in_value, mut in_guide, mut depth) = (false, false, 0_usize);
    loop {
        match reader.read_event().map_err(damaged)? {
            Event::Start(tag) => {
                let name = tag.local_name().into_inner();
                in_guide |= name == "rPh";
                in_value = matches!(name, "v" | "t") && !in_guide;
                depth += 1;
                visit(XmlEvent::Open(name, &tag))?;
            }
            Event::End(tag) => {
                let name = tag.local_name().into_inner();
                in_guide &= name != "rPh";
                in_value = false;
                depth = depth.saturating_sub(1);
                visit(XmlEvent::Close(name))?;
            }
            Event::Text(text) if in_value => visit(XmlEvent::Text(&text))?,
            Event::CData(text) if in_value => visit(XmlEvent::Text(&text))?,
            Event::GeneralRef(name) if in_value => match name.resolve_char_ref().map_err(damaged)? {
                Some(character) => visit(XmlEvent::Text(character.encode_utf8(&mut [0; 4])))?,
                None => visit(XmlEvent::Text(resolve_predefined_entity(&name).unwrap_or("\u{FFFD}")))?,
            },
            Event::Eof if depth > 0 => return Err(damaged("one of its parts is cut off")),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn collect<T>(xml: &str, element: &str, read: impl Fn(&BytesStart<'_>) -> Option<T>) -> Result<Vec<T>, ImportError> {
    let mut found = Vec::new();
    walk(xml, &mut |node| {
        match node {
            XmlEvent::Open(name, tag) if name == element => found.extend(read(tag)),
            _ => {}
        }
        Ok(())
    })?;
    Ok(found)
}

fn attribute<'a>(tag: &'a BytesStart<'_>, name: &str) -> Option<Cow<'a, str>> {
    let mut attributes = tag.attributes();
    // The check for repeated names takes time that grows with the square of their number.
    let found =
        attributes.with_checks(false).map_while(Result::ok).find(|found| found.key.local_name().as_ref() == name);
    found?.normalized_value(XmlVersion::Implicit1_0).ok()
}

fn number_in(tag: &BytesStart<'_>, name: &str) -> Option<u32> {
    attribute(tag, name)?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(strings: &str, sheet: &str) -> Result<Vec<(CellPosition, String)>, ImportError> {
        let mut cells = Vec::new();
        SharedParts::new(strings, "")?.read_sheet(sheet, &mut |item| {
            if let SheetItem::Cell(position, text) = item {
                cells.push((position, text));
            }
            Ok(())
        })?;
        Ok(cells)
    }

    #[test]
    fn rich_text_is_joined_and_formulas_give_their_results() {
        let strings = "<sst><si><r><t>R&amp;</t></r> <r><t>&#x44;</t></r><rPh><t>guide</t></rPh></si></sst>";
        let sheet = "<x:row r='3'><x:c r='AA3' t='s'><x:v>0</x:v></x:c><x:c><x:f>1+1</x:f><x:v>2</x:v></x:c></x:row>";
        assert_eq!(cells(strings, sheet).unwrap(), [((2, 26), "R&D".to_owned()), ((2, 27), "2".to_owned())]);
    }

    #[test]
    fn a_missing_string_or_end_is_damage() {
        assert!(cells("", "<row><c t='s'><v>0</v></c></row>").is_err());
        assert!(cells("", "<row><c><v>1</v></c>").is_err());
    }

    #[test]
    fn a_unit_in_a_number_format_does_not_make_it_a_date() {
        for code in ["0 \"ms\"", "[Red]0.0\\h", "General", "0.00E+00"] {
            assert_eq!(NumberFormat::of_code(code), NumberFormat::Plain, "{code}");
        }
        assert_eq!(NumberFormat::of_code("[$-409]d\\-mmm;@"), NumberFormat::Date);
    }
}
