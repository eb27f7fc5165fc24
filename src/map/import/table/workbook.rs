//! The sheets of an XLSX workbook, read cell by cell so that a sparse or inflated one costs little.

use std::collections::BTreeMap;
use std::io::Read;

use flate2::Crc;
use flate2::bufread::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive, ZipVerification};
use rustc_hash::FxHashMap;

use super::grid::{self, GridRow, MAX_ROWS, Merge, Sheet};
use super::xlsx::{self, CellPosition, Relationship, SharedParts, SheetItem, damaged};
use crate::charset::Charset;
use crate::map::import::column_names::MAX_COLUMNS;
use crate::map::import::outcome::ImportError;

/// The most that a workbook may unpack to, and the most that its cells may hold.
const MAX_EXPANSION: usize = 64 << 20;
/// What an empty cell before a filled one costs to keep.
const CELL_COST: usize = size_of::<String>();

pub fn sheets(bytes: &[u8]) -> Result<Vec<Sheet>, ImportError> {
    let mut package = Package::open(bytes)?;
    let roots = package.relationships("")?;
    let workbook = linked(&roots, "officeDocument").ok_or_else(|| damaged("it has no workbook part"))?;
    let links = package.relationships(workbook)?;
    let mut optional = |kind| linked(&links, kind).map_or(Ok(String::new()), |path| package.part(path));
    let shared = SharedParts::new(&optional("sharedStrings")?, &optional("styles")?)?;
    let worksheets = links.iter().filter(|link| link.kind == "worksheet");
    let mut paths: FxHashMap<_, _> = worksheets.map(|link| (&link.id, &link.path)).collect();
    let mut budget = Budget(MAX_EXPANSION);
    let listed = xlsx::sheet_list(&package.part(workbook)?)?.into_iter();
    let listed = listed.filter_map(|(name, id)| Some((name, paths.remove(&id)?)));
    listed.map(|(name, path)| sheet(&name, &package.part(path)?, &shared, &mut budget)).collect()
}

fn linked<'a>(links: &'a [Relationship], kind: &str) -> Option<&'a str> {
    links.iter().find(|link| link.kind == kind).map(|link| link.path.as_str())
}

fn too_large() -> ImportError {
    ImportError::Workbook(format!("it unpacks to more than {} MB", MAX_EXPANSION >> 20))
}

struct Budget(usize);

impl Budget {
    fn spend(&mut self, bytes: usize) -> Result<(), ImportError> {
        self.0 = self.0.checked_sub(bytes).ok_or_else(too_large)?;
        Ok(())
    }
}

/// The zip archive that a workbook is.
struct Package<'a> {
    archive: ZipSliceArchive<&'a [u8]>,
    /// By path in lower case, since the case of a part's name does not count.
    parts: FxHashMap<Vec<u8>, (ZipArchiveEntryWayfinder, CompressionMethod)>,
    budget: Budget,
}

impl<'a> Package<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, ImportError> {
        let (archive, mut parts) = (ZipArchive::from_slice(bytes).map_err(damaged)?, FxHashMap::default());
        for entry in archive.entries() {
            let entry = entry.map_err(damaged)?;
            parts.insert(
                entry.file_path().as_ref().to_ascii_lowercase(),
                (entry.wayfinder(), entry.compression_method()),
            );
        }
        Ok(Self { archive, parts, budget: Budget(MAX_EXPANSION) })
    }

    /// Counts what comes out, since the size that an archive declares may be false.
    fn part(&mut self, path: &str) -> Result<String, ImportError> {
        let found = self.parts.get(path.to_ascii_lowercase().as_bytes());
        let &(place, method) = found.ok_or_else(|| damaged(format_args!("it lacks the part {path}")))?;
        if place.uncompressed_size_hint() > self.budget.0 as u64 {
            return Err(too_large());
        }
        let entry = self.archive.get_entry(place).map_err(damaged)?;
        let mut bytes = Vec::new();
        match method {
            CompressionMethod::STORE => bytes.extend(entry.data()),
            CompressionMethod::DEFLATE => {
                DeflateDecoder::new(entry.data())
                    .take(self.budget.0 as u64 + 1)
                    .read_to_end(&mut bytes)
                    .map_err(damaged)?;
            }
            _ => return Err(damaged("it is packed in a way that XLSX does not allow")),
        }
        self.budget.spend(bytes.len())?;
        // The archive's own reader would bring a second CRC table into the download.
        let mut crc = Crc::new();
        crc.update(&bytes);
        if entry.claim_verifier() != (ZipVerification { crc: crc.sum(), uncompressed_size: bytes.len() as u64 }) {
            return Err(damaged(format_args!("its part {path} is damaged")));
        }
        Ok(Charset::detect_unicode(&bytes).unwrap_or(Charset::UTF_8).decode(&bytes).into_owned())
    }

    /// The links of a part, or with an empty path those of the package.
    fn relationships(&mut self, path: &str) -> Result<Vec<Relationship>, ImportError> {
        let (folder, name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        xlsx::relationships(&self.part(&format!("{folder}_rels/{name}.rels"))?, folder)
    }
}

type RowsByNumber = BTreeMap<usize, GridRow>;

fn sheet(name: &str, xml: &str, shared: &SharedParts, budget: &mut Budget) -> Result<Sheet, ImportError> {
    let (mut rows, mut merges) = (RowsByNumber::new(), Vec::new());
    shared.read_sheet(xml, &mut |item| match item {
        SheetItem::Cell(position, text) => add_cell(&mut rows, position, &text, budget),
        SheetItem::Merge(first, last) => merge(&rows, first, last, budget).map(|merge| merges.extend(merge)),
    })?;
    Ok(Sheet { name: Some(grid::clean(name)), rows: rows.into_values().collect(), merges })
}

fn row_number(index: u32) -> usize {
    (index as usize).saturating_add(1)
}

fn add_cell(
    rows: &mut RowsByNumber,
    (row, column): CellPosition,
    text: &str,
    budget: &mut Budget,
) -> Result<(), ImportError> {
    let (number, column) = (row_number(row), column as usize);
    budget.spend(text.len() + 1)?;
    let text = grid::clean(text);
    if text.is_empty() || column >= MAX_COLUMNS {
        return Ok(());
    }
    let row = rows.entry(number).or_insert_with(|| GridRow { number, cells: Vec::new() });
    budget.spend((column + 1).saturating_sub(row.cells.len()) * CELL_COST)?;
    row.set(column, text);
    if rows.len() > MAX_ROWS { Err(ImportError::TooManyRows { limit: MAX_ROWS }) } else { Ok(()) }
}

fn merge(
    rows: &RowsByNumber,
    (top, column): CellPosition,
    (bottom, _): CellPosition,
    budget: &mut Budget,
) -> Result<Option<Merge>, ImportError> {
    let (numbers, column) = (row_number(top)..row_number(bottom).saturating_add(1), column as usize);
    let Some(first) = rows.get(&numbers.start).filter(|_| top < bottom) else { return Ok(None) };
    let copy_cost = first.cell(column).len() + CELL_COST * column.min(MAX_COLUMNS) + 1;
    budget.spend(rows.range(numbers.clone()).count().saturating_mul(copy_cost))?;
    Ok(Some(Merge { column, rows: numbers }))
}
