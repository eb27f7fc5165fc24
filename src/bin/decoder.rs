//! The ES module: the library for JavaScript. Its types are in `package/index.d.ts`.

use std::collections::BTreeMap;

use js_sys::{Array, Object, Reflect, Uint8Array};
use modloupe::{Decoded, Framing, Options, RegisterMap, Row};
use serde::{Deserialize, Serialize};
use wasm_bindgen::prelude::*;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct JsOptions {
    framing: Option<String>,
    map: Option<MapSource>,
    unit_maps: Option<BTreeMap<String, MapSource>>,
    /// By bus, then by unit.
    device_maps: Option<BTreeMap<String, BTreeMap<String, MapSource>>>,
    fields: Option<bool>,
    raw: Option<bool>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a map is a bundled map's id, or { toml: text }")]
enum MapSource {
    Bundled(String),
    Text { toml: String },
}

#[derive(Serialize)]
struct FieldObject<'a> {
    start: usize,
    end: usize,
    name: &'a str,
    text: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<u16>,
}

#[derive(Serialize)]
struct RawValue<T> {
    address: u16,
    value: T,
}

/// An `Error` with a `kind`.
fn error(kind: &str, message: impl ToString) -> JsValue {
    let error = js_sys::Error::new(&message.to_string());
    // Setting a property of a new object cannot fail.
    let _ = Reflect::set(&error, &"kind".into(), &kind.into());
    error.into()
}

fn library_error(cause: modloupe::Error) -> JsValue {
    error(cause.kind().code(), cause)
}

fn invalid_argument(message: impl ToString) -> JsValue {
    error("invalid-argument", message)
}

fn unit_id(key: &str) -> Result<u8, JsValue> {
    key.parse().map_err(|_| invalid_argument(format!("a unit is a number from 0 to 255, not \"{key}\"")))
}

impl MapSource {
    fn load(&self) -> Result<RegisterMap, JsValue> {
        let map = match self {
            Self::Bundled(id) => RegisterMap::bundled(id),
            Self::Text { toml } => RegisterMap::from_toml(toml),
        };
        map.map_err(library_error)
    }
}

impl JsOptions {
    fn options(&self) -> Result<Options, JsValue> {
        let mut options = match self.framing.as_deref() {
            None | Some("auto") => Options::new(),
            Some("rtu") => Options::new().framing(Framing::Rtu),
            Some("ascii") => Options::new().framing(Framing::Ascii),
            Some("tcp") => Options::new().framing(Framing::Tcp),
            Some(other) => {
                return Err(invalid_argument(format!("the framing is auto, rtu, ascii or tcp, not \"{other}\"")));
            }
        };
        if let Some(map) = &self.map {
            options = options.map(map.load()?);
        }
        for (unit, map) in self.unit_maps.iter().flatten() {
            options = options.unit_map(unit_id(unit)?, map.load()?);
        }
        for (bus, units) in self.device_maps.iter().flatten() {
            for (unit, map) in units {
                options = options.device_map(bus, unit_id(unit)?, map.load()?);
            }
        }
        Ok(options)
    }

    fn rows(&self, decoded: &Decoded) -> Result<Array, JsValue> {
        decoded.rows().map(|row| self.row(row)).collect()
    }

    fn row(&self, row: Row<'_>) -> Result<JsValue, JsValue> {
        let object = serde_wasm_bindgen::to_value(&row)?;
        if self.fields == Some(true) {
            let fields = row.fields();
            let objects = fields.iter().map(|field| FieldObject {
                start: field.span().start,
                end: field.span().end,
                name: field.name(),
                text: field.text(),
                address: field.address(),
            });
            set_unless_empty(&object, "fields", objects)?;
        }
        if self.raw == Some(true) {
            let registers = row.registers().into_iter().map(|(address, value)| RawValue { address, value });
            set_unless_empty(&object, "registers", registers)?;
            set_unless_empty(
                &object,
                "bits",
                row.bits().into_iter().map(|(address, value)| RawValue { address, value }),
            )?;
        }
        Ok(object)
    }
}

fn set_unless_empty(object: &JsValue, key: &str, items: impl Iterator<Item: Serialize>) -> Result<(), JsValue> {
    let items: Vec<_> = items.collect();
    if !items.is_empty() {
        Reflect::set(object, &key.into(), &serde_wasm_bindgen::to_value(&items)?)?;
    }
    Ok(())
}

fn read(input: &JsValue, options: JsValue) -> Result<(Decoded, JsOptions), JsValue> {
    let bytes = match input.as_string() {
        Some(text) => text.into_bytes(),
        None if input.is_instance_of::<Uint8Array>() || input.is_instance_of::<js_sys::ArrayBuffer>() => {
            Uint8Array::new(input).to_vec()
        }
        None => return Err(invalid_argument("the input is a string, a Uint8Array or an ArrayBuffer")),
    };
    let choices: Option<JsOptions> = serde_wasm_bindgen::from_value(options).map_err(invalid_argument)?;
    let choices = choices.unwrap_or_default();
    Ok((modloupe::decode(bytes, &choices.options()?).map_err(library_error)?, choices))
}

/// Returns the rows of `input`, a string or bytes.
#[wasm_bindgen]
pub fn decode(input: &JsValue, options: JsValue) -> Result<Array, JsValue> {
    let (decoded, choices) = read(input, options)?;
    choices.rows(&decoded)
}

/// Returns the rows of `input` together with the remarks about it.
#[wasm_bindgen]
pub fn analyze(input: &JsValue, options: JsValue) -> Result<Object, JsValue> {
    let (decoded, choices) = read(input, options)?;
    let analysis = Object::new();
    Reflect::set(&analysis, &"rows".into(), &choices.rows(&decoded)?.into())?;
    Reflect::set(&analysis, &"remarks".into(), &serde_wasm_bindgen::to_value(decoded.remarks())?)?;
    Ok(analysis)
}

fn main() {}
