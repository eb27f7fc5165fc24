//! `modloupe decode --explain`: each line of a text, with the rule that took or left it.

use std::cell::RefCell;
use std::io::{self, BufWriter, Write};
use std::rc::Rc;

use serde::Serialize;

use super::traffic::{self, Input};
use super::{Failure, tell};
use crate::analysis::read_blocks;
use crate::chunk::{Channel, ChannelId, Chunk, ChunkSink, Event, Side};
use crate::input::{InputFormat, InputReader, LineExplanation, ReadSummary, Rule};
use crate::saved;
use crate::time::Clock;

type WriteLine = fn(&LineExplanation<'_>, &mut dyn Write) -> io::Result<()>;

/// Prints each line as soon as its page is read, and keeps no traffic, so the memory does not grow with the input.
pub fn run(arguments: &traffic::Arguments, write_line: WriteLine) -> Result<(), Failure> {
    let Input { name, mut source, .. } = arguments.open()?;
    let failure = |cause: &dyn std::fmt::Display| Failure::Input(format!("{name}: {cause}"));
    let printer = Rc::new(RefCell::new(Printer { out: BufWriter::new(io::stdout()), error: None }));
    let mut reader = InputReader::explaining(Box::new({
        let printer = printer.clone();
        move |line| printer.borrow_mut().print(|out| write_line(&line, out))
    }));

    let mut is_saved = None;
    let read = read_blocks(&mut source, |block| {
        if *is_saved.get_or_insert_with(|| saved::is_saved(block)) {
            return Ok(false);
        }
        reader.feed(block, &mut DiscardingSink)?;
        Ok(reader.may_be_text() && printer.borrow().error.is_none())
    });
    let summary = read.and_then(|()| Ok(reader.finish(&mut DiscardingSink)?));
    printer.borrow_mut().finish()?;

    let summary = if is_saved == Some(true) {
        ReadSummary::of_saved_capture()
    } else {
        summary.map_err(|error| failure(&error))?
    };
    match summary.format {
        InputFormat::Text => {}
        InputFormat::Empty => return Err(failure(&"The input is empty, so it has no lines to explain.")),
        format => {
            let kind = match format {
                InputFormat::Pcap | InputFormat::Pcapng => format!("a {format} capture"),
                InputFormat::Binary => "binary data".into(),
                _ => format.to_string(),
            };
            return Err(failure(&format_args!(
                "The input is {kind}, and only a text has lines to explain. Leave out --explain to decode it."
            )));
        }
    }
    for remark in &summary.remarks {
        tell(&format_args!("{name}: {remark}"));
    }
    Ok(())
}

/// Writes the line, and below it the rule.
pub fn write_text(line: &LineExplanation<'_>, out: &mut dyn Write) -> io::Result<()> {
    let &LineExplanation { line: number, rule, event, bus, text } = line;
    writeln!(out, "{number:>5} | {text}")?;
    let verdict = if rule.is_used() { "used" } else { "not used" };
    let bus = bus.map(|bus| format!(" on {bus}")).unwrap_or_default();
    writeln!(out, "        {verdict}{bus} [{}]: {}", rule.code(), rule.reason())?;
    match event.filter(|event| *event != rule) {
        Some(event) => writeln!(out, "        also an event [{}]: {}", event.code(), event.reason()),
        None => Ok(()),
    }
}

pub fn write_json(line: &LineExplanation<'_>, out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct JsonLine<'a> {
        line: u32,
        used: bool,
        rule: &'a str,
        reason: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        event: Option<&'a str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        bus: Option<&'a str>,
        text: &'a str,
    }
    let &LineExplanation { line, rule, event, bus, text } = line;
    let event = event.map(Rule::code);
    let json = JsonLine { line, used: rule.is_used(), rule: rule.code(), reason: rule.reason(), event, bus, text };
    serde_json::to_writer(&mut *out, &json)?;
    writeln!(out)
}

/// Keeps the first error of the output, since the reader's callback cannot return one.
struct Printer {
    out: BufWriter<io::Stdout>,
    error: Option<io::Error>,
}

impl Printer {
    fn print(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        if self.error.is_none() {
            self.error = write(&mut self.out).err();
        }
    }

    fn finish(&mut self) -> io::Result<()> {
        self.print(|out| out.flush());
        self.error.take().map_or(Ok(()), Err)
    }
}

struct DiscardingSink;

impl ChunkSink for DiscardingSink {
    fn set_clock(&mut self, _: Clock) {}

    fn open(&mut self, _: Channel) -> ChannelId {
        ChannelId::default()
    }

    fn push(&mut self, _: Chunk<'_>) {}

    fn event(&mut self, _: Event) {}

    fn interrupt(&mut self, _: ChannelId, _: Side) {}
}
