//! The library's entry points. Whatever is public here keeps working in later releases.

mod error;

use std::fmt;
use std::io::Read;

pub use self::error::{Error, ErrorKind};
use crate::analysis::{Analysis, Row};
use crate::map::{self, MapScope, Maps, library};
use crate::protocol::{Framing, UnitId};

/// Finds the Modbus traffic in a log, a hex dump, a pcap or pcapng capture, or raw bytes. The
/// format, the text encoding and gzip are detected.
///
/// Faulty frames do not cause an error: they are rows with [findings](Row::findings).
///
/// ```
/// let decoded = modloupe::decode("10 03 10 00 00 0D AA BB", &modloupe::Options::new())?;
/// let row = decoded.row(0).unwrap();
/// assert_eq!((row.unit(), row.address(), row.quantity()), (Some(16), Some(4096), Some(13)));
/// assert_eq!(row.findings()[0].code(), "bad-checksum");
/// # Ok::<(), modloupe::Error>(())
/// ```
///
/// # Errors
///
/// If the input holds no Modbus, is larger than 1 GiB, does not fit into memory, or is a saved capture that cannot be
/// opened. [`Error::kind`] tells which.
pub fn decode(input: impl AsRef<[u8]>, options: &Options) -> Result<Decoded, Error> {
    decode_from(input.as_ref(), options)
}

/// Like [`decode`], but reads block by block, so that a large file is never in memory as a whole.
///
/// # Errors
///
/// The same as for [`decode`], and also if reading from `source` fails.
pub fn decode_from(mut source: impl Read, options: &Options) -> Result<Decoded, Error> {
    let mut analysis = Analysis::new(options.framing, options.maps.clone());
    let summary = analysis.read_all(&mut source, &mut |_| {}).map_err(Error::of_loading)?;
    if let Some(error) = analysis.out_of_memory() {
        return Err(Error::new(ErrorKind::OutOfMemory, error));
    }
    if !analysis.has_modbus() {
        return Err(Error::new(ErrorKind::NoModbus, analysis.no_modbus_message(&summary)));
    }
    Ok(Decoded { analysis: Box::new(analysis), remarks: summary.remarks })
}

/// How to decode. By default the framing is detected and no map is applied.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    framing: Option<Framing>,
    maps: Maps,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this framing for every frame, instead of detecting it.
    pub fn framing(self, framing: Framing) -> Self {
        Self { framing: Some(framing), ..self }
    }

    /// Names the values of every unit that has no map of its own.
    pub fn map(mut self, map: RegisterMap) -> Self {
        self.maps.set(MapScope::All, map.0);
        self
    }

    /// Names the values of one unit, on every bus where it has no [map of its own](Self::device_map).
    pub fn unit_map(mut self, unit: u8, map: RegisterMap) -> Self {
        self.maps.set(MapScope::Unit(UnitId(unit)), map.0);
        self
    }

    /// Names the values of one unit on one bus. `bus` is a name as [`Row::bus`] returns it, such as
    /// `192.0.2.7:502`. A bus that the input lacks is ignored, so that the same options can serve many inputs.
    pub fn device_map(mut self, bus: &str, unit: u8, map: RegisterMap) -> Self {
        self.maps.set(MapScope::Device { bus: bus.into(), unit: UnitId(unit) }, map.0);
        self
    }
}

/// The traffic found in an input. Rows are decoded as they are asked for.
pub struct Decoded {
    analysis: Box<Analysis>,
    remarks: Vec<String>,
}

impl Decoded {
    /// Returns every row, in wire order.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> {
        self.analysis.capture().entries().map(|entry| self.analysis.row(entry))
    }

    /// Returns the row with this [index](Row::index).
    pub fn row(&self, index: usize) -> Option<Row<'_>> {
        self.analysis.capture().entry(index).map(|entry| self.analysis.row(entry))
    }

    /// Returns sentences about parts of the input that were cut off, lost or skipped.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }
}

impl fmt::Debug for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.rows()).finish()
    }
}

/// What a device's registers mean. Cloning one is cheap.
#[derive(Clone, Debug)]
pub struct RegisterMap(map::RegisterMap);

impl RegisterMap {
    /// One of the maps that come with Modloupe, such as `owen-pvt110`.
    ///
    /// # Errors
    ///
    /// If no bundled map has this id. The message lists the ids.
    pub fn bundled(id: &str) -> Result<Self, Error> {
        let unknown = || {
            Error::new(
                ErrorKind::UnknownMap,
                format!(
                    "no bundled map is called \"{id}\"; there are {}",
                    library::ids().collect::<Vec<_>>().join(", ")
                ),
            )
        };
        library::get(id).map(Self).ok_or_else(unknown)
    }

    /// Reads a map in Modloupe's TOML format.
    ///
    /// ```
    /// let error = modloupe::RegisterMap::from_toml("version = 1\ncolour = 'red'").unwrap_err();
    /// assert!(error.to_string().contains("line 2"));
    /// ```
    ///
    /// # Errors
    ///
    /// If the map is not valid. The message names the line and the reason.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        map::parse(text).map(Self).map_err(|error| Error::new(ErrorKind::InvalidMap, error))
    }
}
