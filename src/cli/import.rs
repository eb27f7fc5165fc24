//! Reading a map from a file of any kind, with the options that answer the importer's questions.

use std::fmt::Write;
use std::path::Path;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::{Failure, tell};
use crate::charset::Charset;
use crate::map::import::{self, Base, Choices, Import, Operation, Question, Radix, Role, Slot, Standing, Topic};
use crate::map::{RegisterMap, WordOrder};
use crate::protocol::Table;

#[derive(Args)]
#[command(next_help_heading = "Importing a map")]
pub struct ImportOptions {
    /// The table of the rows that name none
    #[arg(long, ignore_case = true, value_parser = one_of(&Table::ALL, Table::key))]
    table: Option<Table>,
    /// How addresses are counted: from 0, from 1, from 40001 or from 40000
    #[arg(long, ignore_case = true, value_parser = one_of(Base::ALL, Base::key))]
    base: Option<Base>,
    /// The word order of the long values that state none
    #[arg(long, ignore_case = true, value_parser = one_of(&WordOrder::ALL, WordOrder::key))]
    order: Option<WordOrder>,
    /// What a scale column does to the raw value
    #[arg(long, ignore_case = true, value_parser = one_of(Operation::ALL, Operation::key))]
    scale: Option<Operation>,
    /// How to read addresses such as 0010
    #[arg(long, ignore_case = true, value_parser = one_of(Radix::ALL, Radix::key))]
    radix: Option<Radix>,
    /// Only this sheet of a workbook, or this device of a configuration
    #[arg(long, value_name = "NAME|UNIT")]
    part: Option<String>,
    /// The slot of a Wiren Board side module, counted from the gateway
    #[arg(long, value_parser = one_of(Slot::ALL, Slot::key))]
    slot: Option<Slot>,
    /// What a column holds, as in C=unit
    #[arg(long = "column", value_name = "LETTER=ROLE", value_parser = column)]
    columns: Vec<(usize, Role)>,
    /// The file's encoding, such as windows-1251
    #[arg(long, value_name = "LABEL", value_parser = encoding)]
    encoding: Option<Charset>,
}

fn one_of<T: Copy + Send + Sync>(all: &'static [T], key: fn(T) -> &'static str) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().copied().map(key))
        .try_map(move |text| import::by_key(all, key, &text).ok_or("unknown"))
}

fn column(text: &str) -> Result<(usize, Role), String> {
    let parsed = text.split_once('=').and_then(|(letters, role)| import::column_role(letters, role));
    parsed.ok_or_else(|| {
        let roles: Vec<_> = Role::ALL.iter().map(|role| role.key()).collect();
        format!("give the column's letter, = and one of: {}", roles.join(", "))
    })
}

fn encoding(label: &str) -> Result<Charset, &'static str> {
    Charset::by_label(label).ok_or("not a known encoding")
}

/// Where a map comes from. Each kind takes the options of those before it, and more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum SourceKind {
    Bundled,
    File,
    Table,
}

impl ImportOptions {
    /// The options on the command line, each with the kind of source that it needs.
    pub fn given(&self) -> impl Iterator<Item = (&'static str, SourceKind)> {
        let options = [
            (self.table.is_some(), "--table", SourceKind::Table),
            (self.base.is_some(), "--base", SourceKind::Table),
            (self.order.is_some(), "--order", SourceKind::Table),
            (self.scale.is_some(), "--scale", SourceKind::Table),
            (self.radix.is_some(), "--radix", SourceKind::Table),
            (!self.columns.is_empty(), "--column", SourceKind::Table),
            (self.part.is_some(), "--part", SourceKind::File),
            (self.slot.is_some(), "--slot", SourceKind::File),
            (self.encoding.is_some(), "--encoding", SourceKind::File),
        ];
        options.into_iter().filter_map(|(is_given, option, kind)| is_given.then_some((option, kind)))
    }

    /// Tells on standard error what was assumed and what was left out.
    pub fn import(&self, source: &str, bytes: &[u8]) -> Result<(RegisterMap, SourceKind), Failure> {
        let failure = |message: &dyn std::fmt::Display| Failure::Input(format!("{source}: {message}"));
        let name = Path::new(source).file_name().unwrap_or_default().to_string_lossy();
        let import = import::import(&name, bytes, &self.choices()).map_err(|error| failure(&error))?;
        if import.open_questions().next().is_some() {
            return Err(failure(&refusal(&import)));
        }
        if self.slot.is_some() && import.questions.iter().all(|question| question.topic != Topic::Slot) {
            tell(&format_args!("--slot is not applied to {source}, which is not the template of a side module"));
        }
        let assumptions = import.questions.iter().filter_map(assumption);
        let notes = import.notes.iter().map(ToString::to_string);
        assumptions.chain(notes).for_each(|line| tell(&format_args!("{source}: {line}")));
        match import.map {
            Some(map) => Ok((map, if import.columns.is_empty() { SourceKind::File } else { SourceKind::Table })),
            None => Err(failure(&nothing_found(&import))),
        }
    }

    fn choices(&self) -> Choices {
        let &Self { table, base, order, scale, radix, slot, encoding, .. } = self;
        Choices {
            table,
            base,
            order,
            scale,
            radix,
            slot,
            encoding,
            part: self.part.clone(),
            columns: self.columns.clone(),
        }
    }
}

fn assumption(question: &Question) -> Option<String> {
    let Standing::Assumed { answer, grounds } = &question.standing else { return None };
    Some(if question.topic == Topic::Part {
        let parts: Vec<_> = question.offers.iter().skip(1).map(|offer| format!("\"{}\"", offer.answer.key())).collect();
        format!("{grounds}; they are merged, unless you pass --part with one of {}", parts.join(", "))
    } else {
        format!("assumed --{} {}: {grounds}", question.topic.key(), answer.key())
    })
}

fn refusal(import: &Import) -> String {
    let options: Vec<_> = import.open_questions().map(|question| format!("--{}", question.topic.key())).collect();
    let mut text =
        format!("this is {}, and it can be read in more than one way; pass {}", import.format, options.join(" and "));
    for Question { topic, offers, .. } in import.open_questions() {
        let _ = write!(text, "\n{}", topic.label());
        for offer in offers {
            let option = format!("--{} {}", topic.key(), offer.answer.key());
            let _ = write!(text, "\n  {option:18}{}", offer.preview.join("; "));
        }
    }
    text
}

fn nothing_found(import: &Import) -> String {
    let mut text = format!("read as {}, it has no points", import.format);
    if import.columns.iter().filter(|column| !column.examples.is_empty()).count() > 1 {
        text.push_str("; correct its columns with --column LETTER=ROLE, which now are:");
        for column in &import.columns {
            let heading = Some(&column.heading).filter(|heading| !heading.is_empty()).or(column.examples.first());
            let _ =
                write!(text, "\n  {}={:12} {}", column.letters, column.role.key(), heading.map_or("", String::as_str));
        }
    }
    text
}
