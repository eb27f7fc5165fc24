//! The overview as a text for a terminal, or as Markdown for a bug report.

use super::{Overview, duration, timestamp};
use crate::markdown::escape;
use crate::words::count;

const MAX_RANGES_PER_DEVICE: usize = 10;
const LINE_WIDTH: usize = 100;
/// A longer cell does not widen the column. It only shifts the rest of its own line.
const MAX_COLUMN_WIDTH: usize = 48;
const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DocumentStyle {
    Text,
    Markdown,
}

impl Overview {
    pub fn document(&self, style: DocumentStyle) -> String {
        let mut document = DocumentWriter { style, text: String::new() };
        document.line(&self.headline());
        self.write_findings(&mut document);
        self.write_devices(&mut document);
        self.write_timeline(&mut document);
        self.write_values(&mut document);
        self.write_writes(&mut document);
        document.text
    }

    fn write_findings(&self, document: &mut DocumentWriter) {
        document.heading("Findings", self.findings.len());
        for group in &self.findings {
            let rows = match group.count {
                1 => format!("row {}", group.first_row),
                count => format!("{count} times, rows {} to {}", group.first_row, group.last_row),
            };
            let correction = group.correction.as_ref().map(|frame| format!("Try: {frame}"));
            let details: Vec<String> = [group.message.clone()].into_iter().chain(correction).collect();
            document.item(&format!("{} [{}] {}; {rows}", group.severity, group.code, group.heading()), &details);
        }
        document.left_out(self.omitted.findings, "finding");
    }

    fn write_devices(&self, document: &mut DocumentWriter) {
        document.heading("Devices", self.devices.len());
        for report in &self.devices {
            let map = report.map.as_ref().map(|name| format!(" ({name})")).unwrap_or_default();
            let figures = [
                format!("Requests: {}; replies: {}; errors: {}", report.requests, report.replies, report.errors()),
                format!("Poll period: {}; response time: {}", report.period(), report.response()),
                format!("Functions: {}", report.function_list()),
            ];
            let details: Vec<String> = figures.into_iter().chain(report.range_lines(MAX_RANGES_PER_DEVICE)).collect();
            document.item(&format!("{}{map}", report.device), &details);
        }
        document.left_out(self.omitted.devices, "device");
    }

    fn write_timeline(&self, document: &mut DocumentWriter) {
        let slots = &self.timeline.slots;
        let scale = match (self.timeline.step, slots.first()) {
            (Some(step), _) => {
                format!("{} to {}, {} a column", self.time(self.start), self.time(self.end), duration(step))
            }
            // A timeline with one row in each column would add nothing to the lists.
            (None, Some(first)) if first.rows > 1 => format!("{} a column", count(first.rows, "row")),
            _ => return,
        };
        document.heading("Timeline", slots.len());
        document.verbatim(&[
            scale,
            format!("traffic  {}", bars(&slots.iter().map(|slot| slot.rows).collect::<Vec<_>>())),
            format!("problems {}", bars(&slots.iter().map(|slot| slot.problems).collect::<Vec<_>>())),
        ]);
    }

    fn write_values(&self, document: &mut DocumentWriter) {
        document.heading("Latest values", self.values.len());
        let rows = self.values.iter().map(|value| {
            let address = format!("{} {}", value.table, value.address);
            let name = value.name.clone().unwrap_or_default();
            let text = if value.written { format!("{} (as written)", value.text) } else { value.text.clone() };
            vec![value.device.to_string(), address, name, text, value.row.to_string(), self.time(value.time)]
        });
        document.table(&["Device", "Address", "Name", "Value", "Row", "Time"], &rows.collect::<Vec<_>>());
        document.left_out(self.omitted.values, "value");
    }

    fn write_writes(&self, document: &mut DocumentWriter) {
        document.heading("Writes", self.writes.len());
        let rows = self.writes.iter().map(|write| {
            let row = write.row.to_string();
            let device = write.device.to_string();
            vec![row, self.time(write.time), device, write.target(), write.result(), write.text.clone()]
        });
        document.table(&["Row", "Time", "Device", "To", "Result", "Values"], &rows.collect::<Vec<_>>());
        document.left_out(self.omitted.writes, "write");
    }

    fn time(&self, seconds: Option<f64>) -> String {
        seconds.map(|seconds| self.clock.show_dated(timestamp(seconds))).unwrap_or_default()
    }
}

/// Returns a bar for each number, scaled to the largest. Zero gets a dot.
fn bars(numbers: &[usize]) -> String {
    let largest = numbers.iter().copied().max().unwrap_or(0).max(1);
    let bar =
        |number: &usize| (number * BARS.len()).div_ceil(largest).checked_sub(1).and_then(|height| BARS.get(height));
    numbers.iter().map(|number| bar(number).unwrap_or(&'·')).collect()
}

struct DocumentWriter {
    style: DocumentStyle,
    text: String,
}

impl DocumentWriter {
    fn line(&mut self, line: &str) {
        self.text.push_str(line.trim_end());
        self.text.push('\n');
    }

    /// A section with no entries is left out.
    fn heading(&mut self, title: &str, entries: usize) {
        match self.style {
            _ if entries == 0 => {}
            DocumentStyle::Text => self.line(&format!("\n{}", title.to_uppercase())),
            DocumentStyle::Markdown => self.text.push_str(&format!("\n### {title}\n\n")),
        }
    }

    fn item(&mut self, title: &str, details: &[String]) {
        if self.style == DocumentStyle::Markdown {
            self.line(&format!("- **{}**", escape(title)));
            for detail in details {
                self.line(&format!("  - {}", escape(detail)));
            }
        } else {
            self.line(title);
            for detail in details {
                self.indented(detail);
            }
        }
    }

    fn indented(&mut self, paragraph: &str) {
        const INDENT: &str = "   ";
        let mut line = String::from(INDENT);
        for word in paragraph.split(' ') {
            // A frame stays on one line, so that it can be copied.
            if line.chars().count() + word.chars().count() >= LINE_WIDTH && !paragraph.starts_with("Try: ") {
                self.line(&std::mem::replace(&mut line, INDENT.into()));
            }
            line.extend([" ", word]);
        }
        self.line(&line);
    }

    /// Writes lines without escaping, so they must hold no text from the input.
    fn verbatim(&mut self, lines: &[String]) {
        let fence = (self.style == DocumentStyle::Markdown).then_some("```");
        for line in fence.into_iter().chain(lines.iter().map(String::as_str)).chain(fence) {
            self.line(line);
        }
    }

    /// Columns with nothing in them are left out.
    fn table(&mut self, headings: &[&str], rows: &[Vec<String>]) {
        let width_of =
            |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
        let widths = headings.iter().enumerate().map(|(column, heading)| {
            width_of(column).filter(|width| *width > 0).map(|width| width.max(heading.len()).min(MAX_COLUMN_WIDTH))
        });
        let widths: Vec<Option<usize>> = widths.collect();
        if widths.iter().all(Option::is_none) {
            return;
        }
        self.row(&mut headings.iter().copied(), &widths);
        if self.style == DocumentStyle::Markdown {
            self.row(&mut std::iter::repeat("---"), &widths);
        }
        for row in rows {
            self.row(&mut row.iter().map(String::as_str), &widths);
        }
    }

    fn row(&mut self, cells: &mut dyn Iterator<Item = &str>, widths: &[Option<usize>]) {
        let cells = cells.zip(widths).filter_map(|(cell, width)| Some((cell, (*width)?)));
        let line: String = match self.style {
            DocumentStyle::Text => cells.map(|(cell, width)| format!("{cell:width$}  ")).collect(),
            DocumentStyle::Markdown => {
                cells.map(|(cell, _)| format!("| {} ", escape(cell))).chain(["|".into()]).collect()
            }
        };
        self.line(&line);
    }

    fn left_out(&mut self, omitted: usize, noun: &str) {
        if omitted > 0 {
            self.line(&format!("\n{} left out.", count(omitted, &format!("more {noun}"))));
        }
    }
}
