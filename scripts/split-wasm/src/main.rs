//! `split-wasm SITE NAME LIST` splits `SITE/NAME_bg.wasm`, which wasm-bindgen made, in two.
//!
//! `LIST` is a file of Rust paths. A function whose name holds one of them moves to
//! `NAME_rest.wasm`, and so does whatever only such functions call. A stub stays behind, which loads
//! the rest if it has not arrived yet. So the list decides only how soon the rest is needed, never
//! what the program does.

mod cut;
mod partition;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use walrus::ModuleConfig;

/// Where wasm-bindgen's script lists the functions that the module imports.
const IMPORTS: &str = "const import0 = {";

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [site, name, list] = arguments.as_slice() else { bail!("usage: split-wasm SITE NAME LIST") };
    let file = |suffix: &str| Path::new(site).join(format!("{name}{suffix}"));

    let list = fs::read_to_string(list).with_context(|| format!("reading {list}"))?;
    let whole = fs::read(file("_bg.wasm")).with_context(|| format!("reading {name}_bg.wasm"))?;
    let parse = || ModuleConfig::new().generate_producers_section(false).parse(&whole);
    let (mut first, mut rest) = (parse()?, parse()?);
    let partition = partition::of(&first, &list)?;
    cut::keep_first(&mut first, &partition)?;
    cut::keep_rest(&mut rest, &partition);
    first.emit_wasm_file(file("_bg.wasm"))?;
    rest.emit_wasm_file(file("_rest.wasm"))?;

    let script = fs::read_to_string(file(".js"))?;
    ensure!(script.matches(IMPORTS).count() == 1, "{name}.js does not have `{IMPORTS}` once");
    let hook = format!(
        "{}\n{IMPORTS}\n{}: restLoader(\"{name}_rest.wasm\", () => wasm),",
        include_str!("../rest.js"),
        cut::LOADER
    );
    Ok(fs::write(file(".js"), script.replace(IMPORTS, &hook))?)
}
