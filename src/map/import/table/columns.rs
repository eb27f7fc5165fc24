//! Assigns each column its role, from its heading and from what its cells hold.

use super::address_columns::ColumnRelation;
use super::amount::{self, DecimalMark};
use super::grid::GridRow;
use super::headings::{self, SCALE_ROLES, has_stem, normalize};
use super::{address, labels, type_names, vocabulary};
use crate::map::import::choices::{Radix, Role};
use crate::map::import::number;
use crate::sort;

/// This many rows are enough to tell what a column holds.
const SAMPLE_ROWS: usize = 300;

// These thresholds are percentages of a column's filled cells that fit a role.
/// A heading already says that these are addresses, and manuals put titles and remarks between them.
const MIN_FIT_UNDER_ADDRESS_HEADING: usize = 30;
/// Decides between two readings of a heading.
const MIN_FIT_MAJORITY: usize = 50;
/// With no heading, the cells are the only evidence.
const MIN_FIT_WITHOUT_HEADING: usize = 70;
/// Some manuals write "Sign" above their symbols, and U, I and S are among those symbols.
const MIN_FIT_AS_SIGN: usize = 80;

/// Roles that can be recognised from the cells alone, without a heading.
const SELF_EVIDENT: [Role; 5] = [Role::Type, Role::Access, Role::Table, Role::Order, Role::Unit];

/// Whether a cell that is not empty looks like one of this role.
pub fn fits(role: Role, cell: &str) -> bool {
    let mark = DecimalMark::Point;
    match role {
        Role::Address => [Radix::Decimal, Radix::Hex].into_iter().any(|radix| address::parse(cell, radix).is_some()),
        Role::Type => type_names::parse(cell).is_some(),
        Role::Sign => type_names::TypeQualifier::of_sign(cell).is_some(),
        Role::Table => vocabulary::table(cell).is_some(),
        Role::Function => vocabulary::functions(cell).is_some(),
        Role::Access => vocabulary::access(cell).is_some() || vocabulary::yes(cell).is_some(),
        Role::ReadOnly => vocabulary::yes(cell).is_some(),
        Role::Order => vocabulary::order(cell, 2).is_some(),
        Role::Length => type_names::length(cell).is_some(),
        Role::Bit => address::bits(cell).is_some(),
        Role::Scale | Role::Multiplier | Role::Divisor => amount::factor(cell, mark).is_some(),
        Role::NoValue => cell.split(';').all(|code| number::integer(code).is_some()),
        Role::Decimals => amount::places(cell).is_some(),
        Role::Offset => mark.read(cell).is_some(),
        Role::Minimum | Role::Maximum => amount::limit(cell, mark).is_some(),
        Role::Unit => vocabulary::is_common_unit(amount::unit(cell, mark).1),
        Role::Values => labels::parse(cell).is_some() || amount::range(cell, mark).is_some(),
        Role::Name | Role::Description | Role::Group => cell.chars().any(char::is_alphabetic),
        Role::Unused => false,
    }
}

/// The rows that columns are judged by. A row of one cell is a title.
pub struct RowSample<'a>(Vec<&'a GridRow>);

impl<'a> RowSample<'a> {
    pub fn new(rows: &'a [GridRow]) -> Self {
        let step = rows.len().div_ceil(SAMPLE_ROWS).max(1);
        Self(rows.iter().step_by(step).filter(|row| row.filled().nth(1).is_some()).collect())
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &'a str> {
        self.0.iter().map(move |row| row.cell(column)).filter(|cell| !vocabulary::is_blank(cell))
    }

    /// The percentage of the column's cells that pass; `None` if it is empty.
    fn share(&self, column: usize, test: impl Fn(&str) -> bool) -> Option<usize> {
        (self.cells(column).filter(|cell| test(cell)).count() * 100).checked_div(self.cells(column).count())
    }

    fn fit(&self, column: usize, role: Role) -> usize {
        self.share(column, |cell| fits(role, cell)).unwrap_or(0)
    }

    /// Yes and no make a point writable, so they count only under a heading about writing.
    fn fit_under(&self, heading: &str, column: usize, role: Role) -> usize {
        if role == Role::Access && !has_stem(&normalize(heading), "writ =rw =wr запис schreib 写") {
            return self.share(column, |cell| vocabulary::access(cell).is_some()).unwrap_or(0);
        }
        Some(self.fit(column, role)).filter(|fit| role != Role::Sign || *fit >= MIN_FIT_AS_SIGN).unwrap_or(0)
    }

    /// Whole numbers that mostly rise from row to row are places in a block, not amounts to add to values.
    fn holds_positions(&self, column: usize) -> bool {
        let numbers = self.cells(column).map(|cell| number::integer(cell).filter(|number| *number >= 0));
        numbers.collect::<Option<Vec<_>>>().is_some_and(|numbers| {
            let rises = numbers.iter().zip(numbers.iter().skip(1)).filter(|(above, below)| above < below).count();
            rises >= 2 && rises * 2 >= numbers.len()
        })
    }

    fn distinct(&self, column: usize) -> usize {
        self.cells(column).collect::<rustc_hash::FxHashSet<_>>().len()
    }

    pub fn width(&self) -> usize {
        self.0.iter().map(|row| row.cells.len()).max().unwrap_or(0)
    }
}

/// One role for each heading. Headings may be empty.
pub fn roles(headings: &[String], rows: &[GridRow]) -> Vec<Role> {
    let sample = RowSample::new(rows);
    let mut roles: Vec<_> = headings.iter().enumerate().map(|(at, text)| by_heading(text, at, &sample)).collect();
    for column in address_columns(headings, rows, &sample) {
        if let Some(role) = roles.get_mut(column) {
            *role = Some(Role::Address);
        }
    }
    settle_names(headings, &mut roles, &sample);
    for role in SELF_EVIDENT {
        adopt(&mut roles, role, |column| {
            Some(sample.fit_under("", column, role)).filter(|fit| *fit >= MIN_FIT_WITHOUT_HEADING)
        });
    }
    if !roles.iter().flatten().any(|role| scales(*role)) {
        adopt(&mut roles, Role::Scale, |column| holds_steps(headings.get(column)?, column, &sample).then_some(1));
    }
    if !roles.contains(&Some(Role::Description)) {
        let variety =
            |column| (sample.fit(column, Role::Name) >= MIN_FIT_WITHOUT_HEADING).then(|| sample.distinct(column));
        adopt(&mut roles, Role::Name, variety);
    }
    roles.into_iter().map(|role| role.unwrap_or(Role::Unused)).collect()
}

/// Prefers a column of words to one of parameter numbers, such as `3-41`, for the names. A column headed `Variable,
/// unit` holds the names if few of its cells are units.
fn settle_names(headings: &[String], roles: &mut [Option<Role>], sample: &RowSample<'_>) {
    let has_words = |column| sample.fit(column, Role::Name) >= MIN_FIT_MAJORITY;
    let has = |wanted| roles.iter().enumerate().any(|(column, role)| *role == Some(wanted) && has_words(column));
    let (has_names, has_descriptions) = (has(Role::Name), has(Role::Description));
    for (column, (heading, role)) in headings.iter().zip(roles).enumerate() {
        let may_name = || has_stem(&normalize(heading), "variable name parameter параметр величина");
        let has_numbers =
            || sample.share(column, |cell| fits(Role::Name, cell)).is_some_and(|share| share < MIN_FIT_MAJORITY);
        *role = match *role {
            Some(Role::Name) if has_names && has_numbers() => Some(Role::Description),
            Some(Role::Name) if has_descriptions && has_numbers() => Some(Role::Unused),
            Some(Role::Unit) if !has_names && may_name() && sample.fit(column, Role::Unit) < MIN_FIT_MAJORITY => {
                Some(Role::Name)
            }
            role => role,
        };
    }
}

/// Whether a column holds nothing but powers of ten, and not only 1.
pub fn looks_like_scales(rows: &[GridRow], column: usize) -> bool {
    let sample = RowSample::new(rows);
    let is_power = |cell: &str| matches!(cell.trim_end_matches('0'), "1") || is_decimal_step(cell);
    (sample.share(column, is_power) == Some(100) && sample.distinct(column) > 1)
        || sample.share(column, is_decimal_step) == Some(100)
}

/// `0.1`, `0,01`.
pub fn is_decimal_step(cell: &str) -> bool {
    ["0.", "0,"].iter().any(|start| cell.strip_prefix(start).is_some_and(|rest| rest.trim_start_matches('0') == "1"))
}

fn scales(role: Role) -> bool {
    role == Role::Decimals || SCALE_ROLES.contains(&role)
}

/// Whether a heading such as "Precision" stands above fractions such as 0.1, and so means a scale. Whole numbers under
/// it may be counts of digits.
fn holds_steps(heading: &str, column: usize, sample: &RowSample<'_>) -> bool {
    let is_fraction = |cell: &str| cell.starts_with("0.") || cell.starts_with("0,");
    has_stem(&normalize(heading), "precision =step =lsb conversion точность =шаг genauigkeit 精度")
        && sample.cells(column).any(is_fraction)
}

/// If no column has the role, assigns it to the column without a role that scores highest. The first wins a tie.
fn adopt(roles: &mut [Option<Role>], wanted: Role, score: impl Fn(usize) -> Option<usize>) {
    if roles.contains(&Some(wanted)) {
        return;
    }
    let free = roles.iter_mut().enumerate().filter(|(_, role)| role.is_none()).rev();
    let scored = free.filter_map(|(column, role)| Some((score(column)?, role)));
    if let Some((_, role)) = scored.max_by_key(|(score, _)| *score) {
        *role = Some(wanted);
    }
}

/// Any role but the address, which is chosen among all the columns.
fn by_heading(heading: &str, column: usize, sample: &RowSample<'_>) -> Option<Role> {
    // SMA calls its column of decimal places "Format", which otherwise means a column of types.
    let has_fixed_point = sample.cells(column).any(|cell| amount::fixed_point(cell).is_some());
    if has_fixed_point && sample.share(column, |cell| amount::format_code(cell).is_some()) >= Some(MIN_FIT_MAJORITY) {
        return Some(Role::Decimals);
    }
    let candidates = headings::candidates(heading);
    let &first = candidates.first()?;
    if candidates == [Role::Offset, Role::Address] && sample.holds_positions(column) {
        return Some(Role::Unused);
    }
    let takes_anything =
        matches!(first, Role::Unused | Role::Unit | Role::Values | Role::Name | Role::Description | Role::Group);
    if takes_anything || (first != Role::Address && sample.cells(column).next().is_none()) {
        return Some(first);
    }
    // Nearly any text fits a name, so the other candidates go first if half of the cells fit them.
    let fit = |role| sample.fit(column, role) / if role == Role::Name { 2 } else { 1 };
    let others = candidates.iter().filter(|role| **role != Role::Address).rev();
    let best = others.map(|role| (fit(*role), *role)).filter(|(fit, _)| *fit > 0).max_by_key(|(fit, _)| *fit);
    // Leaving out a column that says how to read the values would misread them: its rows are skipped instead.
    let is_vital = scales(first) || has_stem(&normalize(heading), "datatype типданных datentyp 数据类型");
    best.map(|(_, role)| role).filter(|role| sample.fit_under(heading, column, *role) > 0).or(is_vital.then_some(first))
}

/// The column of addresses, and a second one if it spells the same addresses another way.
fn address_columns(headings: &[String], rows: &[GridRow], sample: &RowSample<'_>) -> Vec<usize> {
    const COUNTER: u8 = 3;
    let rank = |heading: &str| match headings::candidates(heading) {
        [Role::Address] => Some(0),
        [Role::Address, ..] => Some(if has_stem(&normalize(heading), "=id =index") { COUNTER } else { 1 }),
        [_, Role::Address] => Some(2),
        _ => None,
    };
    let ranked = headings.iter().enumerate().filter_map(|(column, heading)| Some((rank(heading)?, column)));
    let mut ranked: Vec<_> =
        ranked.filter(|(_, column)| sample.fit(*column, Role::Address) >= MIN_FIT_UNDER_ADDRESS_HEADING).collect();
    // A column that never changes holds the device's own address.
    sort::by_key(&mut ranked, |&(rank, column)| (sample.distinct(column) == 1, rank));
    let Some(&(_, main)) = ranked.first() else { return Vec::from_iter(unheaded_addresses(headings, sample)) };
    let agrees = |&&(rank, other): &&(u8, usize)| {
        rank < COUNTER && ColumnRelation::find(headings, rows, [main, other]).is_some()
    };
    let second = ranked.iter().skip(1).find(agrees).map(|(_, column)| *column);
    [main].into_iter().chain(second).collect()
}

/// Without headings: the column with the most different addresses, unless it only counts the rows.
fn unheaded_addresses(headings: &[String], sample: &RowSample<'_>) -> Option<usize> {
    let is_whole = |cell: &str| fits(Role::Address, cell) && !cell.starts_with("0.") && !fits(Role::Type, cell);
    let counts_rows = |column| sample.cells(column).zip(1..).all(|(cell, row)| number::integer(cell) == Some(row));
    let unheaded = headings.iter().enumerate().filter(|(_, heading)| heading.is_empty()).map(|(column, _)| column);
    let numeric = unheaded.filter(|column| sample.share(*column, is_whole) >= Some(MIN_FIT_WITHOUT_HEADING)).rev();
    numeric.max_by_key(|column| (sample.distinct(*column), !counts_rows(*column)))
}
