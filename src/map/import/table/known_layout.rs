//! Tables from known programs and makers, whose conventions need not be asked for.

use super::grid::GridRow;
use super::headings::normalize;
use crate::map::WordOrder;
use crate::map::import::choices::{Base, Operation, Role};
use crate::protocol::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KnownLayout {
    Unknown,
    /// Our own export, in which every cell means just what it says.
    Modloupe,
    Victron,
    NibeExport,
    NibeManager,
    Kepware,
    ProtocolGateway,
}

/// The columns of our own export.
pub const OWN_COLUMNS: [(&str, Role); 18] = [
    ("name", Role::Name),
    ("table", Role::Table),
    ("wire address", Role::Address),
    ("type", Role::Type),
    ("registers", Role::Length),
    ("order", Role::Order),
    ("bits", Role::Bit),
    ("multiplier", Role::Multiplier),
    ("offset", Role::Offset),
    ("decimals", Role::Decimals),
    ("unit", Role::Unit),
    ("min", Role::Minimum),
    ("max", Role::Maximum),
    ("access", Role::Access),
    ("only functions", Role::Function),
    ("values", Role::Values),
    ("no value", Role::NoValue),
    ("description", Role::Description),
];

/// Victron's `attributes.csv` has no headings.
const VICTRON_ATTRIBUTES: [Role; 8] =
    [Role::Group, Role::Name, Role::Unused, Role::Unit, Role::Address, Role::Type, Role::Scale, Role::Access];

impl KnownLayout {
    pub fn recognize(headings: &[String], rows: &[GridRow]) -> Self {
        let headings: Vec<String> = headings.iter().map(|heading| normalize(heading)).collect();
        let has = |wanted: &str| wanted.split(' ').all(|wanted| headings.iter().any(|heading| heading == wanted));
        let is_victron_row = |row: &GridRow| row.cell(0).to_ascii_lowercase().starts_with("com.victronenergy.");
        match () {
            () if has("wireaddress table multiplier novalue") => Self::Modloupe,
            () if has("dbusobjpath") || rows.iter().take(20).any(is_victron_row) => Self::Victron,
            // The headings are in the heat pump's language.
            () if has("divisionfactor sizeofvariable") || has("divisionsfaktor registertyp") => Self::NibeExport,
            () if has("title info id size factor") => Self::NibeManager,
            () if has("tagname address clientaccess") => Self::Kepware,
            () if has("variablename documentedname register") => Self::ProtocolGateway,
            () => Self::Unknown,
        }
    }

    /// Sets the roles that headings and cells alone would get wrong.
    pub fn correct(self, headings: &[String], roles: &mut [Role]) {
        for (column, (heading, role)) in headings.iter().zip(roles).enumerate() {
            *role = match (self, normalize(heading).as_str()) {
                (Self::Victron, "") if headings.iter().all(String::is_empty) => {
                    VICTRON_ATTRIBUTES.get(column).copied().unwrap_or(Role::Unused)
                }
                (Self::Modloupe, _) => {
                    OWN_COLUMNS.iter().find(|(own, _)| own.eq_ignore_ascii_case(heading)).map_or(*role, |(_, own)| *own)
                }
                (Self::NibeExport, heading) if heading.contains("variab") => Role::Type,
                (Self::Kepware, "scaling") | (Self::ProtocolGateway, "") => Role::Unused,
                _ => *role,
            };
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "a table",
            Self::Modloupe => "a Modloupe table",
            Self::Victron => "a Victron register list",
            Self::NibeExport => "a NIBE S-series export",
            Self::NibeManager => "a NIBE ModbusManager export",
            Self::Kepware => "a Kepware tag list",
            Self::ProtocolGateway => "a PythonProtocolGateway table",
        }
    }

    pub fn table(self) -> Option<Table> {
        (self == Self::Victron).then_some(Table::Holding)
    }

    pub fn base(self) -> Option<Base> {
        match self {
            Self::Victron | Self::NibeExport | Self::ProtocolGateway => Some(Base::Zero),
            Self::Kepware => Some(Base::Modicon),
            _ => None,
        }
    }

    /// NIBE's is a setting of the heat pump, and this is how it leaves the factory.
    pub fn order(self) -> Option<WordOrder> {
        match self {
            Self::Victron | Self::ProtocolGateway => Some(WordOrder::Abcd),
            Self::NibeExport | Self::NibeManager => Some(WordOrder::Cdab),
            _ => None,
        }
    }

    pub fn operation(self) -> Option<Operation> {
        matches!(self, Self::Victron | Self::NibeExport | Self::NibeManager).then_some(Operation::Divide)
    }

    pub fn is_nibe(self) -> bool {
        matches!(self, Self::NibeExport | Self::NibeManager)
    }

    /// The usual spelling of a type that the dialect spells its own way.
    pub fn respell(self, cell: &str) -> &str {
        match (self, cell.to_ascii_lowercase().as_str()) {
            (Self::NibeExport, "1") => "s8",
            (Self::NibeExport, "2") => "s16",
            (Self::NibeExport, "3") | (Self::ProtocolGateway, "int") => "s32",
            (Self::NibeExport, "4") => "u8",
            (Self::NibeExport, "5") | (Self::Kepware, "default") | (Self::ProtocolGateway, "") => "u16",
            (Self::NibeExport, "6") | (Self::ProtocolGateway, "uint") => "u32",
            (Self::ProtocolGateway, "byte" | "8bit") => "u8 low byte",
            (Self::Kepware, "lbcd") => "bcd32",
            (Self::ProtocolGateway, "ascii_le") => "string badc",
            _ => cell,
        }
    }
}
