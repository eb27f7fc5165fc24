//! `modloupe decode`.

use std::io::{self, IsTerminal, Write};
use std::ops::Range;

use clap::{Args, ValueEnum};

use super::traffic::{self, Progress, Traffic};
use super::{Failure, batches, explain};
use crate::analysis::Analysis;
use crate::capture::Entry;
use crate::export::{self, Exporter};
use crate::hex::Hex;
use crate::protocol::Direction;

const ROWS_PER_PROGRESS_STEP: usize = 8192;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    traffic: traffic::Arguments,
    /// How to print the rows
    #[arg(short, long, value_enum, default_value_t)]
    format: OutputFormat,
    /// In text, also list each frame's fields with their bytes
    #[arg(long)]
    fields: bool,
    /// In text, leave out the events: connections, timeouts and the like
    #[arg(long)]
    no_events: bool,
    /// Print each line of a text with the rule that took or left it, and no rows
    #[arg(long, conflicts_with_all = ["fields", "no_events"])]
    explain: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum OutputFormat {
    /// For reading
    #[default]
    Text,
    /// JSON Lines: an object for each row
    Json,
    /// For a spreadsheet
    Csv,
    /// For Wireshark
    Pcapng,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<(), Failure> {
    if arguments.explain {
        return match arguments.format {
            OutputFormat::Text => explain::run(&arguments.traffic, explain::write_text),
            OutputFormat::Json => explain::run(&arguments.traffic, explain::write_json),
            OutputFormat::Csv | OutputFormat::Pcapng => {
                Err(Failure::Usage("--explain prints text or, with --format json, JSON Lines".into()))
            }
        };
    }
    if matches!(arguments.format, OutputFormat::Pcapng) && io::stdout().is_terminal() {
        return Err(Failure::Usage("pcapng is binary: send it to a file, as in --format pcapng > out.pcapng".into()));
    }
    let Traffic { analysis, cut_short } = arguments.traffic.read()?;
    // Rows that scroll by on a terminal are progress enough.
    let rows = analysis.capture().indices().len() as u64;
    let progress =
        (!io::stdout().is_terminal()).then(|| Progress::new(Some(rows), "writing row {human_pos} {wide_bar}"));
    let advance = |rows| {
        if let Some(progress) = &progress {
            progress.advance(rows);
        }
    };
    match arguments.format {
        OutputFormat::Text => {
            let write_events = |row, out: &mut dyn Write| {
                if arguments.no_events { Ok(()) } else { write_events_before(&analysis, row, out) }
            };
            write_rows(&analysis, &advance, out, |entry, bytes| {
                write_events(entry.index(), bytes)?;
                write_text(&analysis, entry, arguments.fields, bytes)
            })?;
            write_events(analysis.capture().indices().end, out)?;
        }
        OutputFormat::Json => write_rows(&analysis, &advance, out, |entry, bytes| {
            export::json::write_row(&analysis, entry, bytes);
            Ok(())
        })?,
        OutputFormat::Csv => write_export(&export::CaptureExportFormat::Csv, &analysis, &advance, out)?,
        OutputFormat::Pcapng => write_export(&export::CaptureExportFormat::Pcapng, &analysis, &advance, out)?,
    }
    cut_short
}

fn write_export(
    format: &export::CaptureExportFormat,
    analysis: &Analysis,
    advance: &dyn Fn(usize),
    out: &mut impl Write,
) -> io::Result<()> {
    let mut bytes = Vec::new();
    let mut exporter = Exporter::start(format, analysis, &mut bytes);
    for entry in analysis.capture().entries() {
        exporter.row(analysis, entry, &mut bytes);
        out.write_all(&bytes)?;
        bytes.clear();
        if (entry.index() + 1).is_multiple_of(ROWS_PER_PROGRESS_STEP) {
            advance(ROWS_PER_PROGRESS_STEP);
        }
    }
    exporter.finish(&mut bytes);
    out.write_all(&bytes)
}

/// For formats in which each row stands alone, so that several can be made at once.
fn write_rows(
    analysis: &Analysis,
    advance: &dyn Fn(usize),
    out: &mut impl Write,
    write_row: impl Fn(Entry<'_>, &mut Vec<u8>) -> io::Result<()> + Sync,
) -> io::Result<()> {
    const USUAL_ROW_LEN: usize = 320;
    let make = |rows: Range<usize>| {
        let mut bytes = Vec::with_capacity(rows.len() * USUAL_ROW_LEN);
        rows.filter_map(|index| analysis.capture().entry(index)).try_for_each(|entry| write_row(entry, &mut bytes))?;
        io::Result::Ok(bytes)
    };
    batches::in_order(analysis.capture().indices(), make, |rows, bytes| {
        advance(rows.len());
        out.write_all(&bytes?)
    })
}

/// Writes a line for each event between this row and the one before it.
fn write_events_before(analysis: &Analysis, row: usize, out: &mut dyn Write) -> io::Result<()> {
    for event in analysis.capture().events().before_row(row).filter_map(|number| analysis.event_summary(number)) {
        write!(out, "--")?;
        if let Some(time) = event.time {
            write!(out, " {}", analysis.capture().clock().show(time))?;
        }
        if let Some(bus) = &event.bus {
            write!(out, " {bus}")?;
        }
        match event.detail.as_str() {
            "" => writeln!(out, " {}", event.title)?,
            detail => writeln!(out, " {} ({detail})", event.title)?,
        }
    }
    Ok(())
}

/// Writes a heading line for the row, and its bytes, values and findings indented below.
fn write_text(analysis: &Analysis, entry: Entry<'_>, fields: bool, out: &mut impl Write) -> io::Result<()> {
    let details = analysis.details(entry);
    write!(out, "#{}", details.index)?;
    if let Some(time) = details.time {
        write!(out, " {}", analysis.capture().clock().show(time))?;
    }
    if let Some((device, direction)) = details.device.zip(details.direction) {
        let arrow = if direction == Direction::Request { '>' } else { '<' };
        write!(out, " {} {device} {arrow}", details.framing)?;
    }
    write!(out, " {}", details.text)?;
    match (details.direction, details.partner, details.response_time) {
        (Some(Direction::Response), Some((request, _)), Some(time)) => {
            writeln!(out, " (reply to #{request} after {:.1} ms)", time.as_secs_f64() * 1000.0)?;
        }
        (Some(Direction::Response), Some((request, _)), None) => writeln!(out, " (reply to #{request})")?,
        _ => writeln!(out)?,
    }
    writeln!(out, "    {}", Hex::spaced(&details.bytes))?;

    // Without a map, the data's own fields are the only values there are.
    let shown = details
        .dissection
        .fields
        .iter()
        .filter(|field| fields || (field.address.is_some() && details.values.is_empty()));
    for field in shown {
        let bytes = Hex::spaced(details.bytes.get(field.span.clone()).unwrap_or_default()).to_string();
        writeln!(out, "    {bytes:<6} {}: {}", field.name, field.value)?;
    }
    if let Some(stop) = &details.dissection.stop {
        writeln!(out, "    {stop}")?;
    }
    for value in &details.values {
        writeln!(out, "    {:<6} {}: {}", value.address, value.name, value.text)?;
    }
    for finding in &details.findings {
        writeln!(out, "    {} [{}]: {}", finding.severity.key(), finding.code.key(), finding.message)?;
        if let Some(correction) = &finding.correction {
            writeln!(out, "      try: {correction}")?;
        }
    }
    analysis.note(entry).map_or(Ok(()), |note| writeln!(out, "    note: {note}"))
}
