//! The words that cells use for tables, functions, access and byte orders.

use super::headings::{has_stem, normalize};
use crate::map::{Packing, Permission, WordOrder};
use crate::protocol::{Function, Table};

// Longer cells are sentences, and are not searched.
const MAX_KEYWORD_LEN: usize = 39;
const MAX_TABLE_NAME_LEN: usize = 60;

/// Returns the first value that has a stem in the normalized text.
fn look_up<T: Copy>(text: &str, words: &[(T, &str)]) -> Option<T> {
    let normalized = normalize(text);
    words.iter().find(|(_, stems)| has_stem(&normalized, stems)).map(|(value, _)| *value)
}

/// Nothing, or a mark for nothing.
pub fn is_blank(cell: &str) -> bool {
    cell.chars().all(|mark| "-–—/\\_ ".contains(mark))
        || cell == "无"
        || ["n/a", "none", "null"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

pub fn is_reserved(name: &str) -> bool {
    const WORDS: &str = "=reserved =reserve =resvd =rsvd =spare =notused =unused =резерв =зарезервировано \
        =зарезервирован =неиспользуется =reserviert =nichtbelegt =保留 =预留 =备用";
    name.len() <= MAX_KEYWORD_LEN && has_stem(normalize(name).trim_end_matches(char::is_numeric), WORDS)
}

/// A table's full name, or the function that reads it, anywhere in a title.
pub fn tables_named_in(title: &str) -> Vec<Table> {
    const NAMES: [(Table, &str); 4] = [
        (Table::Holding, "holdingreg регистрыхранения регистрхранения регистровхранения halteregister 保持寄存器"),
        (
            Table::Input,
            "inputreg регистрыввода регистрввода входныерегистры входнойрегистр eingangsregister 输入寄存器",
        ),
        (Table::Discrete, "discreteinput inputstatus 离散输入 离散量输入"),
        (Table::Coil, "=coil =coils coilsfc coilsfunction coils0x readcoil coilstatus 线圈"),
    ];
    let normalized = normalize(title);
    let function_words = ["function", "functioncode", "fc", "функция", "funktionscode", "功能码"];
    let codes = function_words.into_iter().filter_map(|word| normalized.split_once(word));
    let read =
        codes.filter_map(|(_, code)| Table::read_by(Function(code.trim_start_matches("0x").get(..2)?.parse().ok()?)));
    let read: Vec<Table> = read.collect();
    let named = NAMES.into_iter().filter(|(table, stems)| has_stem(&normalized, stems) || read.contains(table));
    named.map(|(table, _)| table).collect()
}

/// A bare 3 or 4 is not taken: it may be a function or a Modicon digit, which mean the opposite.
pub fn table(cell: &str) -> Option<Table> {
    const WORDS: [(Table, &str); 4] = [
        (Table::Holding, "=holding =holdings =hr =hold =4x =4xxxx =4xxxxx =хранения =fc3 =fc03"),
        (Table::Input, "=input =inputs =ir =3x =3xxxx =3xxxxx =ввода =входной =fc4 =fc04"),
        (
            Table::Discrete,
            "=discrete =di =1x =1xxxx =1xxxxx =дискретныйвход =дискретныевходы =diskretereingang =fc2 =fc02",
        ),
        (Table::Coil, "=co =do =0x =0xxxx =0xxxxx =modbuscoil =катушка =флаг =флаги =spule =fc1 =fc01"),
    ];
    if cell.len() > MAX_TABLE_NAME_LEN {
        return None;
    }
    let named = || Some(tables_named_in(cell)).filter(|tables| tables.len() == 1)?.pop();
    look_up(cell.split('(').next()?, &WORDS).or_else(named)
}

/// `3`, `03/06/16`, `0x03, 0x10`, `FC04`, `03H`. No function is 10 in decimal, so 10 is hex.
pub fn functions(cell: &str) -> Option<Vec<Function>> {
    let cell = cell.to_lowercase();
    let words = cell.split(|mark: char| !mark.is_alphanumeric()).filter(|word| !matches!(*word, "" | "fc"));
    let functions = words.map(|word| {
        Some(Function(
            match word.trim_start_matches("fc").trim_start_matches("0x").trim_start_matches('0').trim_end_matches('h') {
                "f" | "15" => 15,
                "10" | "16" => 16,
                "17" | "23" => 23,
                digit => digit.parse().ok().filter(|code| (1..=6).contains(code))?,
            },
        ))
    });
    functions.collect::<Option<Vec<_>>>().filter(|functions| !functions.is_empty())
}

pub fn access(cell: &str) -> Option<Permission> {
    const WORDS: [(Permission, &str); 3] = [
        (
            Permission::ReadWrite,
            "=rw =wr =rdwr =rwp =rwc =readwrite =readandwrite =writeread =чз =чтзап =чтзп =чтениезапись =чтениеизапись \
            =записьчтение =lesenschreiben =lesenundschreiben =ls =读写 =可读写 =可读可写",
        ),
        (Permission::Read, "=r =ro =rd =read =readonly =ч =чт =чтение =толькочтение =lesen =nurlesen =只读 =读"),
        (
            Permission::Write,
            "=w =wo =write =writeonly =з =зап =запись =толькозапись =schreiben =nurschreiben =只写 =写",
        ),
    ];
    look_up(cell, &WORDS)
}

pub fn yes(cell: &str) -> Option<bool> {
    look_up(
        cell,
        &[
            (true, "=yes =y =true =1 =x =да =ja =wahr =истина =是"),
            (false, "=no =n =false =0 =нет =nein =falsch =ложь =否"),
        ],
    )
}

/// The order of a value of so many registers. A bare "little-endian" or "swapped" is not taken: for some
/// it is CDAB, and for others DCBA.
pub fn order(cell: &str, registers: u16) -> Option<WordOrder> {
    const WORDS: [(WordOrder, &str); 4] = [
        (WordOrder::Abcd, "=abcd =ab =abcdefgh =bigendian =big =be =msw =hilo =大端"),
        (WordOrder::Cdab, "=cdab =ghefcdab =lsw =wordswap =wordswapped"),
        (WordOrder::Badc, "=badc =ba =badcfehg"),
        (WordOrder::Dcba, "=dcba =hgfedcba"),
    ];
    look_up(cell, &WORDS).or_else(|| order_in_prose(cell)).or_else(|| numbered_order(cell, registers))
}

/// The one word order that a description spells out.
pub fn order_in_prose(text: &str) -> Option<WordOrder> {
    let normalized = normalize(text);
    let mut named = ORDER_PHRASES.into_iter().filter(|(_, stems)| has_stem(&normalized, stems));
    named.next().filter(|_| named.next().is_none()).map(|(order, _)| order)
}

const ORDER_PHRASES: [(WordOrder, &str); 2] = [
    (WordOrder::Abcd, "highwordfirst mswfirst старшимсловомвперед 高字在前"),
    (WordOrder::Cdab, "lowwordfirst lswfirst младшимсловомвперед 低字在前"),
];

/// The half of a register that an address such as `9 (MSB)` names.
pub fn half(address: &str) -> Option<Packing> {
    const WORDS: [(Packing, &str); 2] = [
        (Packing::HighByte, "=msb =hi =high =highbyte =старший =старшийбайт =高字节"),
        (Packing::LowByte, "=lsb =lo =low =lowbyte =младший =младшийбайт =低字节"),
    ];
    look_up(address.split_once('(')?.1, &WORDS)
}

/// MasterOPC lists eight byte numbers in wire order, 0 being the lowest byte. A shorter value takes its own.
fn numbered_order(cell: &str, registers: u16) -> Option<WordOrder> {
    // A spreadsheet drops the zero of 01234567.
    let digits = format!("{cell:0>8}");
    if digits.len() != 8 || !('0'..='7').all(|digit| digits.contains(digit)) {
        return None;
    }
    let size = registers.clamp(1, 4) * 2;
    let bytes = digits.bytes().map(|digit| digit - b'0').filter(|byte| u16::from(*byte) < size);
    let wire = bytes.fold(0, |wire, byte| wire << 8 | u64::from(byte));
    let value = 0x0706_0504_0302_0100 & (u64::MAX >> (64 - 8 * size));
    WordOrder::ALL.into_iter().find(|order| order.arrange(wire, size / 2) == value)
}

pub fn is_common_unit(unit: &str) -> bool {
    const UNITS: &str = "% ‰ v mv kv a ma ka w kw mw wh kwh mwh va kva var kvar varh kvarh vah kvah ah mah hz °c ℃ c k °f \
        ° s ms sec min h bar mbar pa kpa hpa mpa psi rpm ppm %rh l l/h l/min m mm m/s m3 m³ m3/h m³/h ω ohm lx lux db \
        kg nm в мв а ма вт квт квт·ч квт*ч квтч ва вар гц °с с мс мин ч бар па кпа мпа об/мин ом \
        volts amps watts дб лк секунд миллисекунд минут";
    let unit = unit.to_lowercase();
    UNITS.split_whitespace().any(|common| common == unit)
}
