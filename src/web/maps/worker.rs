//! The maps worker: it reads, edits, imports and exports maps.

use std::rc::Rc;

use wasm_bindgen::JsValue;

use super::messages::{
    Edit, EditedMap, ExportedMap, MapExportFormat, MapText, MapView, MapsProtocol, MapsRequest, OriginalPoint,
    PointChange, PointCheck, PointRow,
};
use crate::map::aids::DeviceSurvey;
use crate::map::export::{self, Export};
use crate::map::{Definition, FileError, LocatedProblem, MapDocument, Point, PointForm, library};
use crate::web::messaging::serve;

const MAX_REMARKS: usize = 100;

/// Starts the maps worker.
pub fn run() {
    let mut worker = MapsWorker::default();
    serve::<MapsProtocol>(move |request, attachment| worker.handle(request, &attachment));
}

/// Keeps the last map that it read, since most requests in a row are about the same one.
#[derive(Default)]
struct MapsWorker {
    last: Option<Rc<MapDocument>>,
}

impl MapsWorker {
    fn handle(&mut self, request: MapsRequest, attachment: &JsValue) {
        match request {
            MapsRequest::Open(map, reply) => reply.send(&self.view(&map)),
            MapsRequest::Search(map, query, reply) => {
                reply.send(&self.read(&map).map(|document| document.definition().search(&query)).unwrap_or_default());
            }
            MapsRequest::Form(map, index, reply) => {
                reply.send(
                    &self
                        .read(&map)
                        .ok()
                        .and_then(|document| document.definition().points.get(index).map(PointForm::of)),
                );
            }
            MapsRequest::Check(map, change, reply) => {
                reply.send(&self.check(&map, &change).unwrap_or_else(PointCheck::Error))
            }
            MapsRequest::Edit(map, edit, reply) => reply.send(&self.edit(&map, &edit)),
            MapsRequest::Import(job, reply) => reply.send(&super::import::worker::preview(&job, attachment)),
            MapsRequest::Export(map, format, reply) => reply.send(&self.export(&map, format)),
        }
    }

    fn read(&mut self, map: &MapText) -> Result<Rc<MapDocument>, FileError> {
        let text = text_of(map);
        if let Some(last) = self.last.as_ref().filter(|last| *last.text() == *text) {
            return Ok(last.clone());
        }
        Ok(self.last.insert(Rc::new(MapDocument::read(text.to_string())?)).clone())
    }

    fn view(&mut self, map: &MapText) -> MapView {
        let toml = text_of(map);
        let document = match self.read(map) {
            Ok(document) => document,
            Err(fault) => {
                return MapView {
                    toml,
                    remarks: vec![LocatedProblem { is_error: true, point: None, fault }],
                    errors: 1,
                    ..MapView::default()
                };
            }
        };
        let definition = document.definition();
        let (errors, warnings) = (definition.errors(), definition.warnings());
        let problems = errors.iter().map(|error| (error, true)).chain(warnings.iter().map(|warning| (warning, false)));
        let mut rows: Vec<_> = definition.points.iter().map(row).collect();
        for (problem, is_error) in problems.clone().rev() {
            if let Some(row) = problem.point.and_then(|index| rows.get_mut(index)) {
                row.check = if is_error { PointCheck::Error } else { PointCheck::Warning }(problem.message.clone());
            }
        }
        MapView {
            toml,
            name: definition.name.clone(),
            description: definition.description.clone(),
            facts: definition.facts(),
            rows,
            remarks: problems.take(MAX_REMARKS).map(|(problem, is_error)| document.remark(problem, is_error)).collect(),
            errors: errors.len(),
            warnings: warnings.len(),
        }
    }

    fn check(&mut self, map: &MapText, change: &PointChange) -> Result<PointCheck, String> {
        let document = self.read(map).map_err(|error| error.to_string())?;
        let definition = document.definition();
        let (index, point) = resolve(definition, change)?;
        let others = definition
            .points
            .iter()
            .enumerate()
            .filter(|(place, other)| index.map_or(!other.guess, |index| index != *place));
        Ok(definition.warning(&point, others.map(|(_, point)| point)).map_or(PointCheck::Fine, PointCheck::Warning))
    }

    fn edit(&mut self, map: &MapText, edit: &Edit) -> Result<EditedMap, String> {
        let document = self.read(map).map_err(|error| error.to_string())?;
        let mut put = None;
        let changed = match edit {
            Edit::Rename(name) => document.renamed(name),
            Edit::Remove(original) => document.with_point_changed(place_of(document.definition(), original)?, None),
            Edit::Put(change) => {
                let (index, point) = resolve(document.definition(), change)?;
                let point = put.insert(point);
                index.map_or_else(
                    || document.with_point_over_guesses(point),
                    |index| document.with_point_changed(index, Some(point)),
                )
            }
        };
        let changed = self.last.insert(Rc::new(changed.map_err(|error| error.to_string())?));
        let definition = changed.definition();
        let point = put.and_then(|put| {
            let index = definition.points.iter().rposition(|point| *point == put)?;
            Some(OriginalPoint { index, form: PointForm::of(&put) })
        });
        Ok(EditedMap {
            name: definition.name.clone(),
            toml: changed.text().into(),
            is_valid: definition.errors().is_empty(),
            point,
        })
    }

    fn export(&mut self, map: &MapText, format: MapExportFormat) -> Result<ExportedMap, String> {
        let write = match format {
            // As it was typed, faults and all: it may be the user's only way to keep it.
            MapExportFormat::Toml => return Ok(ExportedMap { text: text_of(map).to_string(), remarks: Vec::new() }),
            MapExportFormat::Csv => export::csv,
            MapExportFormat::HomeAssistant => export::home_assistant,
        };
        let Export { text, notes } = write(&crate::map::parse(&text_of(map)).map_err(|error| error.to_string())?);
        Ok(ExportedMap { text, remarks: notes.iter().map(ToString::to_string).collect() })
    }
}

fn text_of(map: &MapText) -> Rc<str> {
    match map {
        MapText::Bundled(id) => library::source(id).unwrap_or_default().into(),
        MapText::Toml(text) => text.clone(),
        MapText::Draft(unit, survey) => {
            postcard::from_bytes::<DeviceSurvey>(survey).unwrap_or_default().draft(*unit).to_toml().into()
        }
        MapText::Blank => Definition::default().to_toml().into(),
    }
}

fn row(point: &Point) -> PointRow {
    PointRow {
        table: point.table,
        address: point.address,
        next_address: point.access().end().try_into().unwrap_or(u16::MAX),
        name: point.name.clone(),
        short_name: point.short_name.clone(),
        data_type: point.type_text(),
        scale: point.scale_text(),
        unit: point.unit.clone(),
        permission: point.permission,
        notes: point.notes(),
        guess: point.guess,
        check: PointCheck::Fine,
    }
}

/// The place of the point that is changed, and what it becomes, if that can be in the map.
fn resolve(definition: &Definition, change: &PointChange) -> Result<(Option<usize>, Point), String> {
    let index = change.original.as_ref().map(|original| place_of(definition, original)).transpose()?;
    let point = change.form.to_point(index.and_then(|index| definition.points.get(index)))?;
    definition.error(&point).map_or(Ok((index, point)), Err)
}

fn place_of(definition: &Definition, original: &OriginalPoint) -> Result<usize, String> {
    let is_it = |index: &usize| {
        definition
            .points
            .get(*index)
            .is_some_and(|point| point.name == original.form.name && PointForm::of(point) == original.form)
    };
    let place = std::iter::once(original.index).chain(0..definition.points.len()).find(is_it);
    place.ok_or_else(|| "this point has been changed or removed since you opened it; select it again".into())
}
