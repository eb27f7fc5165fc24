//! The input and the maps that `decode` and `report` both take.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::{Failure, import, map_source, read_ahead, tell};
use crate::analysis::Analysis;
use crate::input::InputError;
use crate::map::{MapScope, Maps};
use crate::protocol::{Framing, UnitId};

/// A message names no more buses than this.
const MAX_BUSES_NAMED: usize = 20;
/// Work that is over sooner than this shows no progress bar.
const QUIET_FOR: Duration = Duration::from_millis(500);

#[derive(Args)]
#[group(skip)]
pub struct Arguments {
    /// A log, hex dump, pcap or pcapng capture, or raw bytes; may be gzipped. Without it, or with -,
    /// standard input
    file: Option<PathBuf>,
    /// Name the values from this map: a bundled id or a file. With UNIT=, for that unit alone; with
    /// BUS/UNIT=, for that unit on one bus, such as 192.0.2.7:502/1=ID or COM3/1=ID
    #[arg(short, long = "map", value_name = "[[BUS/]UNIT=]ID|PATH")]
    maps: Vec<String>,
    /// Change one of the maps' settings, such as the place of a decimal point
    #[arg(long = "setting", value_name = "ID=NUMBER", value_parser = setting)]
    settings: Vec<(String, i32)>,
    /// How frames are wrapped
    #[arg(long, value_enum, default_value_t)]
    framing: FramingChoice,
    #[command(flatten)]
    import: import::ImportOptions,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum FramingChoice {
    #[default]
    Auto,
    Rtu,
    Ascii,
    Tcp,
}

fn setting(text: &str) -> Result<(String, i32), String> {
    let parsed = text.split_once('=').and_then(|(id, number)| Some((id.to_owned(), number.parse().ok()?)));
    parsed.ok_or_else(|| "a setting is its id, = and a whole number".into())
}

/// What was read. `cut_short` is to be reported after the rows that were read before it.
pub struct Traffic {
    pub analysis: Analysis,
    pub cut_short: Result<(), Failure>,
}

/// A file or standard input, ready to be read.
pub struct Input {
    pub name: String,
    pub source: Box<dyn Read + Send>,
    /// `None` for a pipe.
    pub len: Option<u64>,
}

impl Arguments {
    pub fn open(&self) -> Result<Input, Failure> {
        let path = self.file.as_ref().filter(|path| path.as_os_str() != "-");
        let name = path.map_or_else(|| "standard input".into(), |path| path.display().to_string());
        let failure = |cause: &dyn std::fmt::Display| Failure::Input(format!("{name}: {cause}"));
        let (source, len): (Box<dyn Read + Send>, _) = match path {
            None => (Box::new(io::stdin()), None),
            Some(path) => {
                let file = File::open(path).map_err(|error| failure(&error))?;
                let len = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
                (Box::new(file), len)
            }
        };
        InputError::check_len(len.unwrap_or(0)).map_err(|error| failure(&error))?;
        Ok(Input { name, source, len })
    }

    pub fn read(&self) -> Result<Traffic, Failure> {
        let framing = match self.framing {
            FramingChoice::Auto => None,
            FramingChoice::Rtu => Some(Framing::Rtu),
            FramingChoice::Ascii => Some(Framing::Ascii),
            FramingChoice::Tcp => Some(Framing::Tcp),
        };
        let mut analysis = Analysis::new(framing, self.load_maps()?);
        let Input { name, mut source, len } = self.open()?;
        let failure = |cause: &dyn std::fmt::Display| Failure::Input(format!("{name}: {cause}"));
        let progress = Progress::new(len, "reading {bytes} {wide_bar}");
        let summary = read_ahead::read_all(&mut analysis, &mut source, &|read| progress.advance(read))
            .map_err(|error| failure(&error))?;
        drop(progress);

        summary.remarks.iter().for_each(|remark| tell(&format_args!("{name}: {remark}")));
        if !analysis.has_modbus() {
            return Err(failure(&analysis.no_modbus_message(&summary)));
        }
        if !self.maps.is_empty() {
            check_buses(&analysis)?;
        }
        let cut_short = analysis.out_of_memory().map_or(Ok(()), |error| Err(failure(&error)));
        Ok(Traffic { analysis, cut_short })
    }

    fn load_maps(&self) -> Result<Maps, Failure> {
        let mut maps = Maps::default();
        let mut loader = map_source::MapLoader::new(&self.import);
        let mut unused: Vec<&String> = self.settings.iter().map(|(id, _)| id).collect();
        for argument in &self.maps {
            let (scope, source) = split_scope(argument)?;
            if maps.iter().any(|(taken, _)| taken == scope) {
                return Err(Failure::Usage(format!(
                    "two maps are given for {scope}; give each its unit, as in --map 16={source}, or its bus and unit, \
                     as in --map COM3/16={source}"
                )));
            }
            let mut map = loader.load(source)?;
            for (id, value) in &self.settings {
                if map.settings().iter().any(|setting| setting.id == *id) {
                    map = map.with_setting(id, *value).map_err(Failure::Usage)?;
                    unused.retain(|other| *other != id);
                }
            }
            maps.set(scope, map);
        }
        loader.finish()?;
        match unused.first() {
            Some(id) => Err(Failure::Usage(format!("no map in use has a setting \"{id}\""))),
            None => Ok(maps),
        }
    }
}

/// A path may hold `=` and `/` too. So only digits before the `=` make a unit, and a file that exists has no bus.
fn split_scope(argument: &str) -> Result<(MapScope, &str), Failure> {
    let Some((target, source)) = argument.split_once('=') else { return Ok((MapScope::All, argument)) };
    let (bus, digits) = match target.rsplit_once('/') {
        Some((bus, digits)) => (Some(bus), digits),
        None => (None, target),
    };
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) || (bus.is_some() && Path::new(argument).exists()) {
        return Ok((MapScope::All, argument));
    }
    let Ok(unit) = digits.parse().map(UnitId) else {
        return Err(Failure::Usage(format!("--map {argument}: a unit is a number from 0 to 255")));
    };
    Ok((bus.map_or(MapScope::Unit(unit), |bus| MapScope::Device { bus: bus.into(), unit }), source))
}

/// With a mistyped bus, the device would get another map without a word, and its values the wrong names.
fn check_buses(analysis: &Analysis) -> Result<(), Failure> {
    let known: Vec<&str> = analysis.capture().buses().names_in_use().collect();
    for (scope, _) in analysis.maps().iter() {
        if let Some(bus) = scope.bus().filter(|bus| !known.contains(bus)) {
            let more = if known.len() > MAX_BUSES_NAMED { " and more" } else { "" };
            let named = known.get(..MAX_BUSES_NAMED).unwrap_or(&known).join(", ");
            return Err(Failure::Usage(format!("--map: the input has no bus \"{bus}\"; it has {named}{more}")));
        }
    }
    Ok(())
}

/// A bar on standard error, if that is a terminal and the work takes a while.
pub struct Progress {
    bar: ProgressBar,
    started: Instant,
}

impl Progress {
    pub fn new(len: Option<u64>, template: &str) -> Self {
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::with_draw_target(len, ProgressDrawTarget::hidden()).with_style(style),
            started: Instant::now(),
        }
    }

    pub fn advance(&self, done: usize) {
        if self.bar.is_hidden() && self.started.elapsed() > QUIET_FOR {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.inc(done as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
