//! Registers read as every type and byte order at once.

use serde::{Deserialize, Serialize};

use crate::map::{DataType, DecodedValue, Definition, NoMemory, Point, RegisterMap, WordOrder};
use crate::protocol::{AddressRange, DataBlock, Table};

/// The likeliest first.
const NUMBER_TYPES: [DataType; 13] = {
    use DataType::*;
    [F32, U32, I32, U16, I16, F64, U64, I64, U48, I48, F16, Bcd16, Bcd32]
};
const CODE_PAGES: [&str; 4] = ["utf-8", "windows-1251", "windows-1252", "gbk"];

/// One type's values, in the orders of [`Order::ALL`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InspectorRow {
    pub label: String,
    pub data_type: DataType,
    /// A string's code page.
    pub encoding: String,
    /// `None` where the order makes no difference to the type, or gives no value.
    pub values: [Option<String>; 4],
}

/// Numbers start at the first register, and text takes them all.
pub fn inspect(bytes: &[u8]) -> Vec<InspectorRow> {
    let registers = (bytes.len() / 2) as u16;
    let fitting = NUMBER_TYPES.into_iter().filter(|data_type| data_type.registers() <= registers);
    let mut rows: Vec<_> = fitting.map(|data_type| row(data_type, "", bytes)).collect();
    for code_page in CODE_PAGES {
        let text = row(DataType::text(registers), code_page, bytes);
        if rows.iter().all(|other| !other.data_type.is_text() || other.values != text.values) {
            rows.push(text);
        }
    }
    rows.retain(|row| row.values.iter().any(Option::is_some));
    rows
}

fn row(data_type: DataType, encoding: &str, bytes: &[u8]) -> InspectorRow {
    let values = WordOrder::ALL.map(|order| {
        let matters = !order.low_word_first() || (!data_type.is_text() && data_type.registers() > 1);
        let point = Point { order, encoding: encoding.to_owned(), ..Point::new("lens", Table::Holding, 0, data_type) };
        matters.then(|| value(point, bytes)).flatten()
    });
    let label = if data_type.is_text() { format!("text, {encoding}") } else { data_type.key().to_owned() };
    InspectorRow { label, data_type, encoding: encoding.to_owned(), values }
}

/// Goes through a map of one point, so that what is shown here is what such a point would show.
fn value(point: Point, bytes: &[u8]) -> Option<String> {
    let map =
        RegisterMap::new(Definition { name: "lens".into(), points: vec![point], ..Definition::default() }).ok()?;
    let block =
        DataBlock::new(AddressRange { table: Table::Holding, address: 0, quantity: (bytes.len() / 2) as u16 }, bytes)?;
    match map.reading(0, block, &NoMemory)?.value() {
        DecodedValue::Number(number) => Some(number.to_string()),
        DecodedValue::Text(text) => Some(text).filter(|text| !text.is_empty() && !text.contains('\u{FFFD}')),
        DecodedValue::Missing(_) => None,
    }
}

#[cfg(test)]
mod tests {
    use wasm_bindgen_test::wasm_bindgen_test;

    use super::*;

    fn read_as(label: &str, bytes: &[u8]) -> [String; 4] {
        let row = inspect(bytes).into_iter().find(|row| row.label == label).unwrap();
        row.values.map(Option::unwrap_or_default)
    }

    #[wasm_bindgen_test]
    fn the_same_four_bytes_are_a_float_an_integer_and_text() {
        assert_eq!(read_as("f32", b"ABCD")[..2], ["12.141422", "196.25491"]);
        assert_eq!(read_as("u32", b"ABCD")[0], "1094861636");
        assert_eq!(read_as("u16", b"ABCD"), ["16706", "", "16961", ""]);
        assert_eq!(read_as("text, utf-8", b"ABCD"), ["ABCD", "", "BADC", ""]);
    }

    #[wasm_bindgen_test]
    fn no_type_reaches_past_the_selection() {
        assert!(inspect(&[1, 2]).iter().all(|row| row.data_type.registers() == 1));
    }
}
