//! The ES module: the library's `decode` for JavaScript. Its types are in `package/index.d.ts`.

use std::collections::BTreeMap;

use js_sys::{Array, Uint8Array};
use modloupe::{Framing, Options, RegisterMap};
use serde::Deserialize;
use wasm_bindgen::prelude::*;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Choices {
    framing: Option<String>,
    map: Option<MapSource>,
    unit_maps: Option<BTreeMap<String, MapSource>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a map is a bundled map's id, or { toml: text }")]
enum MapSource {
    Bundled(String),
    Text { toml: String },
}

impl MapSource {
    fn load(&self) -> Result<RegisterMap, modloupe::Error> {
        match self {
            Self::Bundled(id) => RegisterMap::bundled(id),
            Self::Text { toml } => RegisterMap::from_toml(toml),
        }
    }
}

impl Choices {
    fn into_options(self) -> Result<Options, JsError> {
        let mut options = match self.framing.as_deref() {
            None | Some("auto") => Options::new(),
            Some("rtu") => Options::new().framing(Framing::Rtu),
            Some("ascii") => Options::new().framing(Framing::Ascii),
            Some("tcp") => Options::new().framing(Framing::Tcp),
            Some(other) => {
                return Err(JsError::new(&format!("the framing is auto, rtu, ascii or tcp, not \"{other}\"")));
            }
        };
        if let Some(map) = self.map {
            options = options.map(map.load()?);
        }
        for (unit, map) in self.unit_maps.unwrap_or_default() {
            let unit =
                unit.parse().map_err(|_| JsError::new(&format!("a unit is a number from 0 to 255, not \"{unit}\"")))?;
            options = options.unit_map(unit, map.load()?);
        }
        Ok(options)
    }
}

/// Gives the rows of `input`, a string or bytes.
#[wasm_bindgen]
pub fn decode(input: &JsValue, options: JsValue) -> Result<Array, JsError> {
    let bytes = match input.as_string() {
        Some(text) => text.into_bytes(),
        None if input.is_instance_of::<Uint8Array>() || input.is_instance_of::<js_sys::ArrayBuffer>() => {
            Uint8Array::new(input).to_vec()
        }
        None => return Err(JsError::new("the input is a string, a Uint8Array or an ArrayBuffer")),
    };
    let choices: Option<Choices> = serde_wasm_bindgen::from_value(options)?;
    let decoded = modloupe::decode(bytes, &choices.unwrap_or_default().into_options()?)?;
    decoded.rows().map(|row| Ok(serde_wasm_bindgen::to_value(&row)?)).collect()
}

fn main() {}
