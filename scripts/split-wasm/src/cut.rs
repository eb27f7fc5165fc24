//! Making each part from a copy of the whole. The rest imports all state from the first part.

use anyhow::{Context, Result};
use walrus::{
    ConstExpr, ElementItems, ElementKind, FunctionBuilder, FunctionId, FunctionKind, GlobalKind, ImportedFunction,
    Module, RefType, ir,
};

use crate::partition::Partition;

/// The import that a stub calls when its function has not arrived.
pub const LOADER: &str = "load_rest";
/// The name under which the rest imports from the first part; `rest.js` knows it too.
const FIRST: &str = "first";
const MOVED: &str = "moved";

fn name(kind: char, index: usize) -> String {
    format!("{kind}{index}")
}

pub fn keep_first(module: &mut Module, partition: &Partition) -> Result<()> {
    let functions: Vec<FunctionId> = module.funcs.iter().map(|function| function.id()).collect();
    for &index in &partition.shared {
        module.exports.add(&name('f', index), functions[index]);
    }
    for memory in module.memories.iter() {
        module.exports.add(&name('m', memory.id().index()), memory.id());
    }
    for table in module.tables.iter() {
        module.exports.add(&name('t', table.id().index()), table.id());
    }
    for global in module.globals.iter() {
        module.exports.add(&name('g', global.id().index()), global.id());
    }
    let moved = module.tables.add_local(false, partition.entries.len() as u64, None, RefType::FUNCREF);
    module.exports.add(MOVED, moved);

    let script = module.imports.iter().next().context("the module imports nothing")?.module.clone();
    let nothing_to_nothing = module.types.add(&[], &[]);
    let (loader, _) = module.add_import_func(&script, LOADER, nothing_to_nothing);
    for (slot, &index) in (0..).zip(&partition.entries) {
        let signature = module.funcs.get(functions[index]).ty();
        let (parameters, results) = module.types.params_results(signature);
        let (parameters, results) = (parameters.to_vec(), results.to_vec());
        let arguments: Vec<_> = parameters.iter().map(|parameter| module.locals.add(*parameter)).collect();
        let mut stub = FunctionBuilder::new(&mut module.types, &parameters, &results);
        let mut body = stub.func_body();
        body.i32_const(slot).table_get(moved).ref_is_null().if_else(None, |missing| _ = missing.call(loader), |_| {});
        for argument in &arguments {
            body.local_get(*argument);
        }
        body.i32_const(slot).call_indirect(signature, moved);
        module.funcs.get_mut(functions[index]).kind = FunctionKind::Local(stub.local_func(arguments));
    }
    walrus::passes::gc::run(module);
    Ok(())
}

pub fn keep_rest(module: &mut Module, partition: &Partition) {
    let functions: Vec<FunctionId> = module.funcs.iter().map(|function| function.id()).collect();
    module.imports = Default::default();
    module.exports = Default::default();
    module.elements = Default::default();
    module.data = Default::default();
    module.start = None;

    for &index in &partition.shared {
        let function = module.funcs.get_mut(functions[index]);
        let import = module.imports.add(FIRST, &name('f', index), function.id());
        function.kind = FunctionKind::Import(ImportedFunction { import, ty: function.ty() });
    }
    for memory in module.memories.iter_mut() {
        memory.import = Some(module.imports.add(FIRST, &name('m', memory.id().index()), memory.id()));
        memory.data_segments.clear();
    }
    for table in module.tables.iter_mut() {
        table.import = Some(module.imports.add(FIRST, &name('t', table.id().index()), table.id()));
        table.elem_segments.clear();
    }
    for id in module.globals.iter().map(|global| global.id()).collect::<Vec<_>>() {
        module.globals.get_mut(id).kind = GlobalKind::Import(module.imports.add(FIRST, &name('g', id.index()), id));
    }
    let (table, _) =
        module.add_import_table(FIRST, MOVED, false, partition.entries.len() as u64, None, RefType::FUNCREF);
    let entries = ElementItems::Functions(partition.entries.iter().map(|index| functions[*index]).collect());
    let filling =
        module.elements.add(ElementKind::Active { table, offset: ConstExpr::Value(ir::Value::I32(0)) }, entries);
    module.tables.get_mut(table).elem_segments.insert(filling);
    walrus::passes::gc::run(module);
}
