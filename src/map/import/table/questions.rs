//! Asks what a table leaves open, with a preview of each answer.

use super::address;
use super::addressing::{self, Addressing};
use super::answers::TableAnswers;
use super::entry::TableEntry;
use super::evidence::{self, Assumption};
use super::known_layout::KnownLayout;
use super::section::TableSection;
use crate::map::WordOrder;
use crate::map::import::choices::{Answer, Base, Choices, Offer, Operation, Question, Radix, Standing, Topic};
use crate::map::import::number;
use crate::map::import::outcome::excerpt;
use crate::protocol::Table;

/// The rows that a preview shows: the first, one from the middle and the last.
fn samples<T: Copy>(all: &[T]) -> Vec<T> {
    let mut indices = vec![0, all.len() / 2, all.len().saturating_sub(1)];
    indices.dedup();
    indices.into_iter().filter_map(|index| all.get(index).copied()).collect()
}

fn standing<T>(chosen: Option<T>, grounded: Assumption<T>, answer: fn(T) -> Answer) -> Standing {
    match (chosen, grounded) {
        (Some(chosen), _) => Standing::Chosen(answer(chosen)),
        (None, Some((assumed, grounds))) => Standing::Assumed { answer: answer(assumed), grounds },
        (None, None) => Standing::Open,
    }
}

/// Asked before any row is read.
pub fn radix(sections: &[TableSection], choices: &Choices) -> Option<Question> {
    let in_doubt = sections.iter().find_map(|section| {
        Addressing::of(section)
            .filter(|addressing| addressing.radix.is_none())
            .map(|addressing| (section, addressing.column))
    });
    let (section, column) = in_doubt?;
    let cells = section.rows.iter().map(|row| row.cell(column));
    let cells: Vec<_> = cells.filter(|cell| address::parse(cell, Radix::Hex).is_some()).collect();
    let offers = Radix::ALL.iter().map(|&radix| {
        let preview = samples(&cells).into_iter().map(|cell| match address::parse(cell, radix) {
            Some(written) => format!("{cell} → {}", written.number),
            None => format!("{cell} → skipped"),
        });
        Offer { answer: Answer::Radix(radix), preview: preview.collect() }
    });
    Some(Question {
        topic: Topic::Radix,
        standing: standing(choices.radix, None, Answer::Radix),
        offers: offers.collect(),
    })
}

/// Goes through the questions in turn, since each one's previews use the answers before it.
pub struct Questionnaire<'a> {
    entries: &'a [&'a TableEntry],
    choices: &'a Choices,
    pub answers: TableAnswers,
    pub questions: Vec<Question>,
}

impl<'a> Questionnaire<'a> {
    pub fn run(sections: &[TableSection], entries: &'a [&'a TableEntry], choices: &'a Choices) -> Self {
        let mut titles = entries.iter().filter_map(|entry| entry.titled);
        let first_title = titles.next();
        // A single title only supports an assumption, which the user can overrule.
        let follows_titles = titles.any(|title| Some(title) != first_title);
        let answers = TableAnswers {
            base: Base::Zero,
            table: choices.table,
            follows_titles,
            order: WordOrder::Abcd,
            operation: Operation::Multiply,
        };
        let mut questionnaire = Self { entries, choices, answers, questions: Vec::new() };
        questionnaire.base(sections);
        questionnaire.table();
        questionnaire.order();
        questionnaire.scale();
        questionnaire
    }

    fn those(&self, test: impl Fn(&TableEntry) -> bool) -> Vec<&'a TableEntry> {
        self.entries.iter().copied().filter(|entry| test(entry)).collect()
    }

    /// Asks only if it matters to some entries. While the question is open, its first option is used for the later
    /// previews.
    fn ask(&mut self, topic: Topic, standing: Standing, options: Vec<Answer>, entries: &[&TableEntry], show: Preview) {
        if entries.is_empty() {
            return;
        }
        let offers = options.into_iter().map(|answer| {
            let preview = samples(entries).into_iter().map(|entry| show(self.answers.with(&answer), entry));
            Offer { preview: preview.map(|line| excerpt(&line, 200)).collect(), answer }
        });
        let offers: Vec<Offer> = offers.collect();
        if let Some(answer) = standing.answer().or(offers.first().map(|offer| &offer.answer)) {
            self.answers = self.answers.with(answer);
        }
        self.questions.push(Question { topic, standing, offers });
    }

    fn base(&mut self, sections: &[TableSection]) {
        let entries = self.those(|entry| !entry.address.is_wire);
        let mut headings = sections.iter().filter_map(|section| Some(section.heading(Addressing::of(section)?.column)));
        let stated = headings.next().and_then(addressing::base_in_heading);
        let stated = stated.filter(|_| headings.all(|heading| addressing::base_in_heading(heading) == stated));
        let only_modicon = evidence::only_modicon(&entries);
        let is_possible = |base: &Base| only_modicon.is_none() || matches!(base, Base::Modicon | Base::ModiconZero);
        let chosen = self.choices.base.filter(is_possible);
        let mut bases = vec![Base::Zero, Base::One];
        if entries.iter().any(|entry| entry.address.written.as_modicon().is_some()) {
            let at = if evidence::looks_modicon(&entries) { 0 } else { bases.len() };
            bases.splice(at..at, [Base::Modicon, Base::ModiconZero]);
        }
        let answers = bases.into_iter().filter(is_possible).map(Answer::Base).collect();
        let standing = standing(chosen, only_modicon.or_else(|| evidence::base(&entries, stated)), Answer::Base);
        self.ask(Topic::Base, standing, answers, &entries, show_address);
    }

    fn table(&mut self) {
        let entries = self.those(|entry| matches!(self.answers.locate(entry), Ok((None, _))));
        let titled = entries.first().and_then(|entry| entry.titled);
        let titled = titled.filter(|_| entries.iter().all(|entry| entry.titled == titled));
        let titled = titled.map(|table| (table, "a title or a heading says so".to_owned()));
        let grounded = titled.or_else(|| evidence::by_known_layout(&entries, KnownLayout::table));
        let answers = [Table::Holding, Table::Input, Table::Coil, Table::Discrete].map(Answer::Table).to_vec();
        self.ask(Topic::Table, standing(self.choices.table, grounded, Answer::Table), answers, &entries, show_address);
    }

    fn order(&mut self) {
        let entries = self.those(TableEntry::needs_order);
        let standing =
            standing(self.choices.order, evidence::by_known_layout(&entries, KnownLayout::order), Answer::Order);
        let first = entries.get(..1).unwrap_or_default();
        self.ask(Topic::Order, standing, WordOrder::ALL.map(Answer::Order).to_vec(), first, show_order);
    }

    fn scale(&mut self) {
        let factors: Vec<f64> = self.entries.iter().filter_map(|entry| entry.factor).collect();
        let may_be_exponents = evidence::may_be_exponents(&factors);
        let entries = self.those(|entry| entry.factor.is_some_and(|factor| factor != 1.0));
        let offered = Operation::ALL.iter().filter(|operation| **operation != Operation::Exponent || may_be_exponents);
        let standing = standing(self.choices.scale, evidence::operation(&entries, &factors), Answer::Scale);
        self.ask(Topic::Scale, standing, offered.copied().map(Answer::Scale).collect(), &entries, show_scale);
    }
}

type Preview = fn(TableAnswers, &TableEntry) -> String;

fn short_name(entry: &TableEntry) -> String {
    excerpt(&entry.point.name, 30)
}

fn show_address(answers: TableAnswers, entry: &TableEntry) -> String {
    let place = match answers.locate(entry) {
        Ok((table, address)) => format!("{} {address}", table.or(answers.table).map_or("address", Table::item_name)),
        Err(_) => "skipped".to_owned(),
    };
    format!("{} {} → {place}", entry.spelling, short_name(entry))
}

/// What the registers hold when the value is 1234.5, or 100000.
fn show_order(answers: TableAnswers, entry: &TableEntry) -> String {
    let data_type = entry.point.data_type;
    let (value, bits) = match (data_type.is_float(), data_type.registers()) {
        (true, 2) => ("1234.5", 1234.5_f32.to_bits().into()),
        (true, _) => ("1234.5", 1234.5_f64.to_bits()),
        (false, _) => ("100000", 100_000),
    };
    let wire = answers.order.arrange(bits, data_type.registers());
    let words = (0..data_type.registers().min(4)).rev().map(|word| format!("{:04X}", wire >> (16 * word) & 0xFFFF));
    let at = answers.locate(entry).map(|(_, address)| format!(" at {address}")).unwrap_or_default();
    format!("{}{at}: {} → {value}", short_name(entry), words.collect::<Vec<_>>().join(" "))
}

fn show_scale(answers: TableAnswers, entry: &TableEntry) -> String {
    let value = Some(number::drop_rounding_error(1234.0 * answers.scale(entry))).filter(|value| value.is_normal());
    let value = value.map_or_else(|| "skipped".to_owned(), |value| entry.point.with_unit(value.to_string()));
    format!("{}: raw 1234 → {value}", short_name(entry))
}
