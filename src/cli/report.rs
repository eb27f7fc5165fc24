//! `modloupe report`.

use std::convert::Infallible;
use std::io::{self, Write};

use clap::{Args, ValueEnum};

use super::traffic::{self, Progress, Traffic};
use super::{Failure, batches};
use crate::report::{DocumentStyle, OverviewBuilder, OverviewSelection};

/// How many entries each list has by default. A person reads the text, and a program reads the JSON.
const DEFAULT_TEXT_LIMIT: usize = 200;
const DEFAULT_JSON_LIMIT: usize = 10_000;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    traffic: traffic::Arguments,
    /// How to print the report
    #[arg(short, long, value_enum, default_value_t)]
    format: ReportFormat,
    /// The most findings, devices, values and writes to list [default: 200, or 10000 in JSON]
    #[arg(long, value_name = "NUMBER")]
    limit: Option<usize>,
    /// List them all
    #[arg(long, conflicts_with = "limit")]
    all: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum ReportFormat {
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
    let mut builder = OverviewBuilder::begin(&analysis);
    let check = |rows| OverviewBuilder::check_rows(&analysis, rows);
    let Ok(()) = batches::in_order::<_, Infallible>(analysis.capture().indices(), check, |rows, found| {
        progress.advance(rows.len());
        builder.add_rows(&analysis, rows, &found);
        Ok(())
    });
    drop(progress);

    let limit = match (arguments.limit, arguments.format) {
        _ if arguments.all => usize::MAX,
        (Some(limit), _) => limit,
        (None, ReportFormat::Json) => DEFAULT_JSON_LIMIT,
        (None, _) => DEFAULT_TEXT_LIMIT,
    };
    let overview = builder.overview(&analysis, &OverviewSelection::up_to(limit));
    match arguments.format {
        ReportFormat::Text => out.write_all(overview.document(DocumentStyle::Text).as_bytes())?,
        ReportFormat::Markdown => out.write_all(overview.document(DocumentStyle::Markdown).as_bytes())?,
        ReportFormat::Json => {
            serde_json::to_writer(&mut *out, &overview).map_err(io::Error::from)?;
            writeln!(out)?;
        }
    }
    cut_short
}
