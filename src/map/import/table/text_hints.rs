//! Finds hints of a scale, an offset, a sign or a type in names and descriptions. Free text is too vague to apply, so
//! the hints become notes.

use super::amount::{self, DecimalMark, Factor, TIMES};
use super::headings::{has_stem, normalize};
use super::labels;
use super::type_names::{self, TypeClass};

/// What looks like a scale: a word such as `Volt*10`, or all of `divide by 10` or `0 = 0%, 1000 = 100%`.
pub fn scale(text: &str) -> Option<&str> {
    const PHRASES: &str = "0times by10 tenths hundredths factor10 durch10 faktor10 zehntel 0倍 десятых сотых \
        оженона10 оженноена10 оженнаяна10 итьна10 1decimal 2decimal 3decimal onedecimal twodecimal =1dp =2dp =3dp \
        nachkommastelle послезапятой 位小数 fixedpoint =q88 =q15 twoplaces threeplaces 小数点后 scale10 scaling10 \
        gain10 multiplier10 divisor10 skalierung10 teiler10 масштаб10 множитель10 делитель10 коэффициент10 系数10 倍率10 \
        增益10";
    let marks_a_scale = || labels::parse(text).is_some_and(|meaning| labels::mark_a_scale(&meaning));
    let is_scale =
        || has_stem(&normalize(text), PHRASES) || has_formula(text) || equates_ranges(text) || marks_a_scale();
    scale_word(text).or_else(|| is_scale().then_some(text))
}

fn scale_word(text: &str) -> Option<&str> {
    let is_step = |number: f64| [1e-3, 1e-2, 0.1, 10.0, 100.0, 1000.0].contains(&number);
    let words =
        text.split([' ', '\n', ';', ':', '(', ')', '[', ']']).filter(|word| word.contains('1') && word.contains('0'));
    words.map(|word| word.trim_end_matches([',', '.'])).filter(|word| !word.starts_with("0x")).find(|word| {
        // `10V` and `100%` are amounts.
        let is_marked = word.starts_with('0') || word.starts_with(TIMES) || word.contains(['*', '×', '/']);
        let factor = [DecimalMark::Point, DecimalMark::Comma].into_iter().find_map(|mark| amount::unit(word, mark).0);
        is_marked && factor.is_some_and(|(Factor::Stated(number) | Factor::Bare(number))| is_step(number))
    })
}

/// `value / 100`, `LSB = 0.5`, or a picture of the digits such as `XXX.XX`.
fn has_formula(text: &str) -> bool {
    let words: Vec<_> = text.split([' ', '(', ')']).collect();
    let is_picture = |word: &&str| word.matches('.').count() == 1 && word.to_lowercase().contains("xx.x");
    words.iter().any(is_picture)
        || words.array_windows().any(|[sign, number]| {
            let is_operator = matches!(*sign, "/" | "÷") || sign.strip_prefix(TIMES) == Some("");
            let is_fraction = number.starts_with("0.") || number.starts_with("0,");
            (is_operator && number.starts_with("10")) || (is_fraction && (is_operator || *sign == "="))
        })
}

/// `0...27648 = 0...100 %`
fn equates_ranges(text: &str) -> bool {
    let is_range = |side: &str| amount::range(side.trim(), DecimalMark::Unknown).is_some();
    let sides = ["=", "≙", "→", "entspricht", "corresponds to", "соответствует", "对应"];
    sides.into_iter().filter_map(|sign| text.split_once(sign)).any(|(raw, scaled)| is_range(raw) && is_range(scaled))
}

/// Whether a description gives a number to add or take away: `offset -40`, `偏移量40`.
pub fn has_offset(text: &str) -> bool {
    let text = text.to_lowercase();
    let mut rests = ["offset", "смещение", "偏移量", "偏移"].into_iter().filter_map(|word| text.split_once(word));
    rests.any(|(_, rest)| {
        let rest = rest.trim_start_matches(" of").trim_start_matches([' ', ':', '：', '=', '为', '-', '+']);
        rest.starts_with(|first: char| matches!(first, '1'..='9'))
    })
}

/// Whether the text speaks of a sign.
pub fn has_sign(text: &str) -> bool {
    const PHRASES: &str = "scomplement signbit bit15sign bit31sign zweierkomplement vorzeichenbit дополнительномкоде \
        дополнительныйкод 补码 符号位 有符号 带符号 сознаком mitvorzeichen";
    has_stem(&normalize(text), PHRASES)
}

pub fn speaks_of_floats(text: &str) -> bool {
    has_stem(&normalize(text), "float ieee754 gleitkomma fließkomma плавающ 浮点")
}

/// Whether the text speaks of a value of more than one register.
pub fn is_long(text: &str) -> bool {
    has_stem(&normalize(text), "2register 2words 32bit 4bytes 2регистра 32бит 2个寄存器")
        && !has_stem(&normalize(text), "high low msw lsw старш младш 高 低")
}

/// A word that is plainly a type, and not that of a `u16`.
pub fn type_word(text: &str) -> Option<&str> {
    text.split(|mark: char| !mark.is_ascii_alphanumeric()).find(|word| {
        let is_sized = (word.len() > 4 || word.starts_with(['S', 's', 'U', 'u']))
            && ["16", "32", "64"].iter().any(|size| word.ends_with(size));
        (is_sized || ["float", "signed"].iter().any(|plain| word.eq_ignore_ascii_case(plain)))
            && type_names::parse(word)
                .is_some_and(|kind| kind.is_signed || kind.class == TypeClass::Float || kind.bits > Some(16))
    })
}
