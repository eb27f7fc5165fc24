//! `modloupe report`.

use std::convert::Infallible;
use std::io::{self, Write};

use clap::{Args, ValueEnum};

use super::traffic::{self, Progress, Traffic};
use super::{Failure, batches};
use crate::report::{Selection, Style, Survey};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    traffic: traffic::Arguments,
    /// How to print the report
    #[arg(short, long, value_enum, default_value_t)]
    format: Format,
    /// The most findings, devices, values and writes to list [default: 200, or 10000 in JSON]
    #[arg(long, value_name = "NUMBER")]
    limit: Option<usize>,
    /// List them all
    #[arg(long, conflicts_with = "limit")]
    all: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    /// For reading
    #[default]
    Text,
    /// One JSON object
    Json,
    /// For a bug report
    Markdown,
}

pub fn run(arguments: &Arguments, out: &mut impl Write) -> Result<(), Failure> {
    let Traffic { analysis, cut_short } = arguments.traffic.read()?;
    let progress =
        Progress::new(Some(analysis.capture().indices().len() as u64), "checking row {human_pos} {wide_bar}");
    let mut survey = Survey::begin(&analysis);
    let check = |rows| Survey::check(&analysis, rows);
    let Ok(()) = batches::in_order::<_, Infallible>(analysis.capture().indices(), check, |rows, found| {
        progress.advance(rows.len());
        survey.take(&analysis, rows, &found);
        Ok(())
    });
    drop(progress);

    let limit = match (arguments.limit, arguments.format) {
        _ if arguments.all => usize::MAX,
        (Some(limit), _) => limit,
        (None, Format::Json) => 10_000,
        (None, _) => 200,
    };
    let overview = survey.overview(&analysis, &Selection::up_to(limit));
    match arguments.format {
        Format::Text => out.write_all(overview.document(Style::Text).as_bytes())?,
        Format::Markdown => out.write_all(overview.document(Style::Markdown).as_bytes())?,
        Format::Json => {
            serde_json::to_writer(&mut *out, &overview).map_err(io::Error::from)?;
            writeln!(out)?;
        }
    }
    cut_short
}
