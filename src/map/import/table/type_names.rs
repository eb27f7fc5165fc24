//! The many spellings of data types: `U16`, `INT32U`, `unsigned long`, `16位无符号`, `string[6]`, `4bit`.

use std::sync::LazyLock;

use super::address::take_decimal;
use crate::map::{Packing, WordOrder};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TypeClass {
    Bool,
    #[default]
    Integer,
    Float,
    Bcd,
    Flags,
    Text,
}

/// What a type cell says. It may leave the size to other cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TypeSpec {
    pub class: TypeClass,
    pub is_signed: bool,
    pub bits: Option<u32>,
    /// A string's length, or an array's.
    pub count: Option<u32>,
    pub order: Option<WordOrder>,
    /// The half of a register that a byte or a string's characters lie in.
    pub packing: Packing,
}

/// A cell that completes the type in another column: `Word` in one and `Signed` in the next.
#[derive(Clone, Copy)]
pub enum TypeQualifier {
    Signed,
    Unsigned,
    Bcd,
}

impl TypeQualifier {
    pub fn of(cell: &str) -> Option<Self> {
        // This runs for every row. Cells with digits, such as `uint16`, skip the slow search for words.
        if cell.len() > MAX_TYPE_LEN || cell.contains(char::is_numeric) {
            return None;
        }
        match words(cell)?.0.as_slice() {
            [TypeWord::Signed] => Some(Self::Signed),
            [TypeWord::Unsigned] => Some(Self::Unsigned),
            [TypeWord::Is(TypeClass::Bcd)] => Some(Self::Bcd),
            _ => None,
        }
    }

    /// A cell of a column that says whether values are signed.
    pub fn of_sign(cell: &str) -> Option<Self> {
        let is_signed = super::vocabulary::yes(cell).or(matches!(cell, "±" | "+/-").then_some(true));
        is_signed.map(|is_signed| if is_signed { Self::Signed } else { Self::Unsigned }).or_else(|| Self::of(cell))
    }
}

impl TypeSpec {
    pub fn qualified(self, qualifier: TypeQualifier) -> Self {
        match qualifier {
            _ if self.class != TypeClass::Integer => self,
            TypeQualifier::Signed => Self { is_signed: true, ..self },
            TypeQualifier::Unsigned => Self { is_signed: false, ..self },
            TypeQualifier::Bcd => Self { class: TypeClass::Bcd, ..self },
        }
    }
}

/// What one word of a type adds to it.
#[derive(Clone, Copy)]
enum TypeWord {
    Is(TypeClass),
    Unsigned,
    Signed,
    /// Signed unless another word says not, with its size if the word has one.
    Int(Option<u32>),
    /// The same, but unsigned unless another word says signed.
    UnsignedInt(Option<u32>),
    /// A whole number, with nothing said of its size or its sign.
    Code,
    Double,
    /// After a number, so many bits each; alone, a type of that size.
    Size(u32),
    In(WordOrder),
    Half(Packing),
    Filler,
}

/// A longer cell is a sentence.
const MAX_TYPE_LEN: usize = 80;

/// The longest spelling that fits is taken.
const WORDS: [(TypeWord, &str); 29] = [
    (TypeWord::Is(TypeClass::Bool), "bool boolean coil логический лог булевый 布尔 布尔型 开关量"),
    (
        TypeWord::Is(TypeClass::Float),
        "float floating real single fp flt f ieee вещественное вещественный вещ плавающей gleitkomma \
        gleitkommazahl fliesskomma fließkomma 浮点 单精度",
    ),
    (TypeWord::Is(TypeClass::Bcd), "bcd"),
    (
        TypeWord::Is(TypeClass::Flags),
        "flags bitfield bitmap bitmask bitset mask bld битовая маска битовое флаги bitfeld bitmaske 位域",
    ),
    (
        TypeWord::Is(TypeClass::Text),
        "string str ascii text utf char chars character characters строка текст символов zeichenkette zeichen \
        字符串 字符",
    ),
    (TypeWord::Unsigned, "unsigned u un беззнаковое беззнаковый беззнака vorzeichenlos ohnevorzeichen 无符号"),
    (TypeWord::Signed, "signed s i знаковое знаковый сознаком mitvorzeichen vorzeichenbehaftet 有符号 带符号"),
    (TypeWord::Int(None), "int integer sint целое целый целочисленный ganzzahl 整数 整型 整形"),
    (TypeWord::Int(Some(8)), "signedchar"),
    (TypeWord::Int(Some(16)), "short smallint sword sunssf 短整型"),
    (TypeWord::Int(Some(32)), "long dint doubleint doubleinteger sdword 长整型"),
    (TypeWord::Int(Some(64)), "longlong llong lint"),
    (TypeWord::UnsignedInt(None), "uint acc"),
    (TypeWord::Code, "enum enumeration raw hex перечисление 枚举"),
    (TypeWord::UnsignedInt(Some(8)), "uchar unsignedchar usint"),
    (TypeWord::UnsignedInt(Some(32)), "dword doubleword двойноеслово doppelwort 双字"),
    (TypeWord::UnsignedInt(Some(32)), "epoch epochtime epochseconds unixtime unixtimestamp timet"),
    (TypeWord::UnsignedInt(Some(64)), "qword lword"),
    (TypeWord::Double, "double lreal longreal longfloat 双精度"),
    (TypeWord::Size(1), "bit bits бит бита битное 位"),
    (TypeWord::Size(8), "byte bytes байт байта 字节"),
    (TypeWord::Size(16), "word words register registers слово wort 字"),
    (TypeWord::In(WordOrder::Abcd), "abcd be bigendian highwordfirst"),
    (TypeWord::In(WordOrder::Cdab), "cdab lowwordfirst"),
    (TypeWord::In(WordOrder::Badc), "badc"),
    (TypeWord::In(WordOrder::Dcba), "dcba"),
    (TypeWord::Half(Packing::HighByte), "highbyte"),
    (TypeWord::Half(Packing::LowByte), "lowbyte"),
    (TypeWord::Filler, "t point precision array value number поле число с точкой запятой 数 型"),
];

static SPELLINGS: LazyLock<Vec<(TypeWord, &str)>> = LazyLock::new(|| {
    WORDS.iter().flat_map(|(word, spellings)| spellings.split(' ').map(|spelling| (*word, spelling))).collect()
});

/// `None` unless every part of the cell is understood.
pub fn parse(cell: &str) -> Option<TypeSpec> {
    if cell.len() > MAX_TYPE_LEN || cell.eq_ignore_ascii_case("unit") {
        return None;
    }
    let cell = cell.to_lowercase().replace("754", "").replace("utf-8", "utf").replace("utf8", "utf");
    // These two typing mistakes are common.
    let cell = cell.replace("unit", "uint").replace("in16", "int16").replace("in32", "int32");
    let (name, count) = split_count(&cell);
    let (words, number) = words(name)?;
    let mut kind = TypeSpec { count, ..TypeSpec::default() };
    let (mut stated_sign, mut is_integer, mut is_unsigned) = (None, false, false);
    let (mut implied_bits, mut step) = (None, None);
    for word in &words {
        match *word {
            TypeWord::Code | TypeWord::Filler => {}
            TypeWord::Is(class) => kind.class = class,
            TypeWord::Unsigned => stated_sign = Some(false),
            TypeWord::Signed => stated_sign = stated_sign.or(Some(true)),
            TypeWord::Int(bits) => {
                is_integer = true;
                implied_bits = bits.or(implied_bits);
            }
            TypeWord::UnsignedInt(bits) => {
                is_unsigned = true;
                implied_bits = bits.or(implied_bits);
            }
            TypeWord::Double => {
                kind.class = TypeClass::Float;
                implied_bits = Some(64);
            }
            TypeWord::Size(bits) => step = Some(bits),
            TypeWord::In(order) => kind.order = Some(order),
            TypeWord::Half(packing) => kind.packing = packing,
        }
    }
    kind.is_signed = stated_sign.unwrap_or(is_integer && !is_unsigned);
    // In `single register`, `unsigned double` and `double long`, nothing is a float.
    let is_counted = number.is_none() && (step > Some(1) || stated_sign == Some(false));
    if kind.class == TypeClass::Float && (is_integer || is_counted) {
        return None;
    }
    if kind.class == TypeClass::Text {
        kind.count = count.or(number);
        return Some(kind);
    }
    // `INT(32)` gives a size, where `INT[32]` gives a count.
    let is_size = |count: &mut u32| matches!(count, 16 | 32 | 64) && cell.ends_with(')');
    let number = number.or_else(|| kind.count.take_if(is_size));
    // OWEN's `Enum 5` has five values.
    let number = number.filter(|number| !matches!(words.as_slice(), [TypeWord::Code]) || matches!(number, 16 | 32));
    kind.bits = match (number, step) {
        // `WORD16`, as against `2 words`.
        (Some(number @ (16 | 32 | 64)), Some(16)) => Some(number),
        // `REAL4` counts bytes.
        (Some(bytes @ (4 | 8)), None) if kind.class == TypeClass::Float && name.len() > 4 => Some(bytes * 8),
        (Some(number), _) => Some(number.checked_mul(step.unwrap_or(1))?),
        (None, _) => implied_bits.or(step.filter(|step| *step > 1 || kind.class != TypeClass::Flags)),
    };
    if kind.bits == Some(1) && step.is_some() {
        kind.class = if name.trim() == "bits" { TypeClass::Flags } else { TypeClass::Bool };
        kind.bits = None;
    }
    // `F3` and `T2` are a manual's own codes, and a lone letter is more likely a unit.
    let is_usual_size =
        kind.bits.is_none_or(|bits| matches!(bits, 8 | 16 | 24 | 32 | 48 | 64) || (bits < 16 && step == Some(1)));
    let says_something = words.iter().any(|word| !matches!(word, TypeWord::Filler | TypeWord::In(_)));
    let is_lone_letter = name.is_ascii() && name.trim().len() < 3 && number.is_none();
    (is_usual_size && says_something && !is_lone_letter).then_some(kind)
}

/// Takes off `[6]`, `(6)`, `*6` or `.6`.
fn split_count(cell: &str) -> (&str, Option<u32>) {
    let counted = cell
        .rsplit_once(['[', '(', '*', '×', '.'])
        .and_then(|(name, count)| Some((name, Some(count.trim_end_matches([']', ')']).trim().parse().ok()?))));
    counted.unwrap_or((cell, None))
}

/// The known words, and the one number among them.
fn words(name: &str) -> Option<(Vec<TypeWord>, Option<u32>)> {
    let normalized = super::headings::normalize(name);
    let (mut rest, mut words, mut number) = (normalized.as_str(), Vec::new(), None);
    while !rest.is_empty() {
        if let Some((digits, after)) = take_decimal(rest) {
            number.replace(digits).is_none().then_some(())?;
            rest = after;
            continue;
        }
        let first = rest.bytes().next();
        let spellings = SPELLINGS.iter().filter(|(_, spelling)| spelling.bytes().next() == first);
        let matching = spellings.filter_map(|(word, spelling)| Some((word, rest.strip_prefix(spelling)?)));
        let (word, after) = matching.min_by_key(|(_, after)| after.len())?;
        words.push(*word);
        rest = after;
    }
    Some((words, number))
}

/// What a length is counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LengthUnit {
    Bits = 1,
    Bytes = 8,
    Registers = 16,
}

impl LengthUnit {
    pub fn named_in(text: &str) -> Option<Self> {
        let normalized = super::headings::normalize(text);
        [
            (Self::Bytes, "byte байт 字节 char"),
            (Self::Registers, "reg word wort wört регистр слов 寄存器 字"),
            (Self::Bits, "bit бит 位"),
        ]
        .into_iter()
        .find_map(|(measure, stems)| super::headings::has_stem(&normalized, stems).then_some(measure))
    }
}

/// `2`, `4 bytes`, `1 word`.
pub fn length(cell: &str) -> Option<(u32, Option<LengthUnit>)> {
    let (number, rest) = take_decimal(cell.strip_suffix(".0").unwrap_or(cell))?;
    if rest.is_empty() { Some((number, None)) } else { Some((number, Some(LengthUnit::named_in(rest)?))) }
}
