//! Tells a caller what became of each line.

use super::page::{LineId, TextLine, TextPage};
use super::rules::Rule;
use super::rules::buses::BusTable;

/// How many bytes of a line are shown. The longest frame takes less in spaced hex, and a line can be of any length.
const MAX_TEXT_LEN: usize = 1000;

/// What became of one line.
pub struct LineExplanation<'a> {
    /// Counted from 1.
    pub line: u32,
    /// The rule that took or left its bytes, or else the one that made it an event.
    pub rule: Rule,
    /// The rule that made it an event.
    pub event: Option<Rule>,
    /// The bus of its bytes or of its event, if that has a name.
    pub bus: Option<&'a str>,
    /// The start of the line, without colour codes or quoting. It has no control characters.
    pub text: &'a str,
}

/// Is called for each line of a text, in order.
pub type ExplainLine = Box<dyn FnMut(LineExplanation<'_>)>;

pub struct Explainer {
    explain: ExplainLine,
    /// The start of a line that is longer than a page, until its end is reached.
    unfinished: Option<String>,
}

impl Explainer {
    pub fn new(explain: ExplainLine) -> Self {
        Self { explain, unfinished: None }
    }

    /// Explains the first `count` lines of a page. The first of them has the number `first_number`.
    pub fn explain_page(&mut self, page: &TextPage, buses: &BusTable, count: usize, first_number: u32) {
        for (id, line) in LineId::range(0..count).zip(first_number..=u32::MAX) {
            let text = self.unfinished.take().unwrap_or_else(|| shown_text(page, id));
            let TextLine { rule, event, bus, .. } = page.lines[id];
            let rule = if text.is_empty() && !rule.is_used() { Rule::Blank } else { rule };
            (self.explain)(LineExplanation { line, rule, event, bus: buses.name_of(bus), text: &text });
        }
        if self.unfinished.is_none() && count < page.lines.len() {
            self.unfinished = Some(shown_text(page, LineId::new(count)));
        }
    }
}

fn shown_text(page: &TextPage, line: LineId) -> String {
    // The line's span leaves out a dump's column of characters.
    let rest = page.text.get(page.lines[line].text.start()..).unwrap_or_default();
    let text = rest.split('\n').next().unwrap_or_default().trim_end();
    let (shown, cut_off) = text.split_at(text.floor_char_boundary(MAX_TEXT_LEN));
    printable(shown) + if cut_off.is_empty() { "" } else { " …" }
}

/// Replaces the characters that would control a terminal, or reorder the text around them.
pub fn printable(text: &str) -> String {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return text.to_owned();
    }
    let replace = |character: char| match character {
        '\t' => ' ',
        '\u{61C}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(replace).collect()
}
