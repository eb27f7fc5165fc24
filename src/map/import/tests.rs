use std::path::Path;

use super::choices::Answer;
use super::*;
use crate::charset::Charset;
use crate::map::{MAX_FILE_LEN, Meaning, Point, WordOrder};

/// Takes choices as `table=input base=0 C=unit`.
pub fn run(bytes: impl AsRef<[u8]>, picks: &str) -> Result<Import, ImportError> {
    let mut choices = Choices::default();
    picks
        .split_whitespace()
        .filter_map(|pick| pick.split_once('='))
        .for_each(|(subject, key)| choices.pick(subject, key));
    import("test.txt", bytes.as_ref(), &choices)
}

/// `input 3 u32 CDAB *0.1 [W] rw {0=Off} Power`, less what is usual.
pub fn brief(point: &Point) -> String {
    let labels: Vec<_> = point.meaning.labels().iter().map(|label| format!("{}={}", label.value, label.text)).collect();
    let parts = [
        Some(format!("{} {} {}", point.table, point.address, point.data_type)),
        point.data_type.is_text().then(|| format!("x{}", point.data_type.registers())),
        point.field.map(|field| format!("b{field}")),
        point.inverted.then(|| "inverted".to_owned()),
        (point.order != WordOrder::Abcd).then(|| point.order.to_string()),
        (point.scale != 1.0).then(|| format!("*{}", point.scale)),
        (point.offset != 0.0).then(|| format!("{:+}", point.offset)),
        (!point.unit.is_empty()).then(|| format!("[{}]", point.unit)),
        point.permission.can_write().then(|| if point.permission.can_read() { "rw" } else { "w" }.to_owned()),
        matches!(point.meaning, Meaning::Bits(_)).then(|| "flags".to_owned()),
        (!labels.is_empty()).then(|| format!("{{{}}}", labels.join(","))),
        (!point.write_values.is_empty()).then(|| format!("writes{:?}", point.write_values)),
        point.guess.then(|| "guess".to_owned()),
        Some(point.name.clone()),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

#[track_caller]
pub fn points(bytes: impl AsRef<[u8]>, picks: &str) -> Vec<String> {
    let import = run(bytes, picks).unwrap();
    import.map.as_ref().unwrap_or_else(|| panic!("no map: {import:#?}")).points().iter().map(brief).collect()
}

pub fn notes(bytes: impl AsRef<[u8]>, picks: &str) -> Vec<String> {
    run(bytes, picks).unwrap().notes.iter().map(ToString::to_string).collect()
}

/// The options that are still needed.
pub fn asked(bytes: impl AsRef<[u8]>, picks: &str) -> Vec<&'static str> {
    run(bytes, picks).unwrap().open_questions().map(|question| question.topic.key()).collect()
}

pub fn refusal(bytes: impl AsRef<[u8]>) -> String {
    run(bytes, "").unwrap_err().to_string()
}

#[test]
#[ignore = "needs other people's files in the folder that MODLOUPE_SAMPLES names"]
fn public_samples_yield_their_points() {
    let folder = std::env::var_os("MODLOUPE_SAMPLES").expect("MODLOUPE_SAMPLES must name the folder of samples");
    let folder = Path::new(&folder).join("maps");
    for line in std::fs::read_to_string(folder.join("expected.jsonl")).unwrap().lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let options: Vec<_> = case["options"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect();
        let picks: String =
            options.chunks(2).map(|pair| format!("{}={} ", pair[0].trim_matches('-'), pair[1])).collect();
        let map =
            run(std::fs::read(folder.join(case["file"].as_str().unwrap())).unwrap(), &picks).unwrap().map.unwrap();
        for wanted in case["points"].as_array().unwrap() {
            let is_it = |point: &Point| {
                wanted["table"] == point.table.key()
                    && wanted["address"] == point.address
                    && wanted["type"] == point.data_type.key()
                    && wanted["scale"] == point.scale
                    && wanted.get("order").is_none_or(|order| order == point.order.key())
            };
            assert!(map.points().iter().any(is_it), "{wanted} in {}", case["file"]);
        }
    }
}

#[test]
fn a_table_gives_the_same_map_in_any_encoding_separator_and_case() {
    let tables = [
        ("windows-1252", "Address|Name|Type|Scale|Unit\n1|Fühler|int16|0.1|°C\n2|Zähler|uint32|1|m³"),
        ("windows-1251", "Адрес|Параметр|Тип|Множитель|Ед. изм.\n1|Ток|int16|0.1|А\n2|Энергия|uint32|1|Вт"),
        ("ibm866", "Адрес|Параметр|Тип|Множитель|Ед. изм.\n1|Ток|int16|0.1|А\n2|Энергия|uint32|1|Вт"),
        ("gbk", "地址|名称|数据类型|系数|单位\n1|温度|int16|0.1|℃\n2|电能|uint32|1|kWh"),
    ];
    let picks = "table=input base=0 order=cdab";
    for (label, table) in tables {
        let expected = points(table, picks);
        assert!(expected[0].starts_with("input 1 i16 *0.1 [") && expected[1].starts_with("input 2 u32 CDAB ["));
        let (headings, rows) = table.split_once('\n').unwrap();
        let shouted = format!("{}\n{}", headings.to_uppercase(), rows.replace("uint", "UINT").replace("int", "Int"));
        for (separator, line_end) in [(",", "\n"), (";", "\r\n"), ("\t", "\r"), (" | ", "\n\n"), ("   ", "\n")] {
            let text = shouted.replace('|', separator).replace('\n', line_end);
            let text = if separator == ";" { text.replace("0.1", "0,1") } else { text };
            let utf16 = text.encode_utf16();
            let saved = [
                format!("\u{FEFF}{text}").into_bytes(),
                [0xFEFF].into_iter().chain(utf16.clone()).flat_map(u16::to_le_bytes).collect(),
                utf16.flat_map(u16::to_be_bytes).collect(),
                Charset::by_label(label).unwrap().encode(&text).unwrap(),
            ];
            saved.iter().for_each(|bytes| assert_eq!(points(bytes, picks), expected, "{label}: {text}"));
        }
    }
}

#[test]
fn a_guessed_encoding_is_stated_and_can_be_overruled() {
    let bytes = b"Address,Name\n0,\xD2\xEE\xEA \xF4\xE0\xE7\xFB";
    let import = run(bytes, "table=input").unwrap();
    assert!(matches!(import.questions[0].standing, Standing::Assumed { answer: Answer::Encoding(_), .. }));
    assert_eq!(points(bytes, "table=input encoding=cp1251"), ["input 0 u16 Ток фазы"]);
    assert_eq!(points(bytes, "table=input encoding=latin1"), ["input 0 u16 Òîê ôàçû"]);
    assert_eq!(points(b"Address,Name,Unit\n0,T,\xB0C\n1,Z\xE4hler,m\xB3", "table=input")[1], "input 1 u16 [m³] Zähler");
    let stray = ["Address,Name\n0,Температура\n1,".as_bytes(), b"\xEB"].concat();
    assert_eq!(points(stray, "table=input")[0], "input 0 u16 Температура");
}

#[test]
fn our_own_format_is_read_as_it_is() {
    let text = crate::map::library::source("owen-trm201").unwrap();
    assert_eq!(run(text, "").unwrap().map, crate::map::library::get("owen-trm201"));
    assert!(refusal("version = 99\nname = \"x\"").contains("newer"));
    assert!(refusal("name = \"x\"\nholding = []").contains("version = 1"));
}

#[test]
fn other_files_are_refused_with_what_to_do() {
    assert!(refusal(b"%PDF-1.7").contains("copy its table"));
    assert!(refusal(b"\xD0\xCF\x11\xE0\xA1\xB1").contains("save it as XLSX"));
    assert!(refusal(b"PK\x03\x04 cut short").starts_with("the workbook cannot be read"));
    assert_eq!(refusal(b"\x01\x00\x00\x00\x7F\x02"), "the file is neither text nor an XLSX workbook");
    assert_eq!(refusal(" \n"), "the file is empty");
    assert!(refusal(vec![b'1'; MAX_FILE_LEN + 1]).contains("the limit is 16 MiB"));
}

#[test]
fn a_few_rows_cannot_stand_for_more_points_than_a_map_holds() {
    let table = format!("Address,Name,Type\n{}", "0-1999,Cell,u16\n".repeat(60));
    assert_eq!(run(table, "table=input"), Err(ImportError::TooManyPoints));
}

#[test]
fn messages_carry_no_control_characters() {
    let notes = notes("Address,Name,Type\n0,A,u16\n1,\u{202E}B\x1B[2J,x\x07y", "table=input");
    assert_eq!(notes, ["line 3: skipped \" B [2J\": its type \"x y\" is not understood"]);
}

#[test]
fn damaged_files_never_panic() {
    let mut random = fastrand::Rng::with_seed(5);
    let seeds = table::tests::SEEDS.iter().chain(config::tests::SEEDS);
    let pieces = [
        "\n",
        ",",
        "\"",
        "-",
        ".",
        "0",
        "65535",
        "4294967295",
        "1e308",
        "*a",
        "&a ",
        "[",
        "{",
        "$",
        "ы",
        " ",
        ":",
        "0x",
    ];
    for seed in seeds {
        for _ in 0..20 {
            let mut text: Vec<char> = seed.chars().collect();
            for _ in 0..random.usize(1..6) {
                let at = random.usize(..text.len());
                text.splice(at..text.len().min(at + random.usize(..3)), random.choice(pieces).unwrap().chars());
            }
            let picks = random.choice([
                "",
                "table=holding base=1 order=dcba scale=exponent radix=hex",
                "table=coil base=modicon",
            ]);
            if let Ok(Import { map: Some(map), .. }) = run(String::from_iter(text), picks.unwrap()) {
                assert!(map.definition().errors().is_empty());
            }
        }
    }
}
