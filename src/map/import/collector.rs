//! Gathers an importer's points and notes, and makes the map of them.

use rustc_hash::FxHashMap;

use super::choices::{Answer, Offer, Question, Standing, Topic};
use super::outcome::{Column, Import, ImportError, Note, NoteKind, Reason, excerpt};
use crate::map::{Definition, Gaps, MAX_POINTS, Permission, Point, RegisterMap};
use crate::protocol::{Table, UnitId};
use crate::words::count;

/// The most values that one row or entry may stand for: one request's worth of coils.
const MAX_REPEAT: u32 = 2000;
/// The most text in all points and notes together, which repeats and includes can multiply.
const MAX_TEXT: usize = 64 << 20;
/// The size that each point, note or step of expansion is charged against [`MAX_TEXT`].
const ITEM_COST: usize = 100;
/// More devices or sheets than this are not a register map.
const MAX_PARTS: usize = 1000;

/// Where a point or a note comes from.
#[derive(Clone, Default)]
pub struct PointOrigin {
    pub place: String,
    pub name: String,
    /// Tells apart points of the same name.
    pub group: String,
}

impl PointOrigin {
    pub fn new(line: Option<usize>, name: &str) -> Self {
        let place = line.map(|line| format!("line {line}")).unwrap_or_default();
        Self { place, name: excerpt(name, 200), group: String::new() }
    }
}

/// A device of a configuration, or a sheet of a workbook.
struct SourcePart {
    label: String,
    unit: Option<UnitId>,
}

/// How a device must be asked, as far as its configuration says.
#[derive(Clone, Copy, Default)]
pub struct RequestLimits {
    /// The most registers in one read.
    pub max_read: Option<u16>,
    pub pause_ms: Option<u32>,
    /// A read must not take in addresses between the points.
    pub refuses_gaps: bool,
}

struct Collected {
    point: Point,
    group: String,
    part: Option<usize>,
}

/// Receives everything that an importer finds, and makes the [`Import`] of it in [`Self::finish`].
///
/// An importer calls [`Self::enter`] when it comes to another device or sheet, [`Self::add`] for each point, and
/// [`Self::note`] or [`Self::remark`] for what it cannot carry over. A point that fails the map's checks is listed as
/// skipped. The collector bounds the number of points and the amount of text: past the bound it ignores what it is
/// given, and `finish` fails.
#[derive(Default)]
pub struct Collector {
    /// The map, to which the collected points are added at the end.
    pub definition: Definition,
    pub questions: Vec<Question>,
    pub columns: Vec<Column>,
    points: Vec<Collected>,
    notes: Vec<(Option<usize>, Note)>,
    limits: Vec<(Option<usize>, RequestLimits)>,
    parts: Vec<SourcePart>,
    part: Option<usize>,
    spent: usize,
    may_be_empty: bool,
}

impl Collector {
    /// Takes a map that is complete as it is.
    pub fn adopt(&mut self, map: &RegisterMap) {
        self.definition = map.definition().clone();
        self.may_be_empty = true;
    }

    /// What follows belongs to this device or sheet.
    pub fn enter(&mut self, label: &str, unit: Option<UnitId>) {
        let label = excerpt(label, 100);
        self.part = self.parts.iter().position(|part| part.label == label);
        if self.part.is_none() && !self.is_full() {
            self.part = Some(self.parts.len());
            self.parts.push(SourcePart { label, unit });
        }
    }

    /// Importers that expand their input stop once this holds.
    pub fn is_full(&self) -> bool {
        self.points.len() > MAX_POINTS || self.spent > MAX_TEXT || self.parts.len() > MAX_PARTS
    }

    /// Counts a step of expansion that may add nothing. False once there have been too many.
    pub fn step(&mut self) -> bool {
        self.spent = self.spent.saturating_add(ITEM_COST);
        !self.is_full()
    }

    /// Adds the point, or says why not.
    pub fn add(&mut self, origin: &PointOrigin, mut point: Point) {
        if matches!(point.table, Table::Input | Table::Discrete) {
            point.permission = Permission::Read;
        }
        if let Some(fault) = point.fault() {
            return self.note(NoteKind::Skipped, origin, &fault);
        }
        let label_text: usize = point.meaning.labels().iter().map(|label| label.text.len() + size_of_val(label)).sum();
        let text = point.name.len() + point.description.len() + point.unit.len() + label_text;
        self.spent = self.spent.saturating_add(text + size_of_val(&*point.no_value));
        if self.step() {
            self.points.push(Collected { point, group: origin.group.clone(), part: self.part });
        }
    }

    /// Returns how many points there are so far: the index of the next one that is added.
    pub fn point_count(&self) -> usize {
        self.points.len()
    }

    pub fn point(&self, index: usize) -> Option<&Point> {
        self.points.get(index).map(|collected| &collected.point)
    }

    /// Makes the points from index `first` on read-only guesses. Their descriptions keep the reason, so that a saved
    /// map still has it. Returns false if there are no such points.
    pub fn mark_as_guesses(&mut self, first: usize, reason: &str) -> bool {
        let sentence = format!("This is a guess: {}.", excerpt(reason, 300));
        for Collected { point, .. } in self.points.iter_mut().skip(first) {
            point.guess = true;
            point.permission = Permission::Read;
            point.description = format!("{} {sentence}", point.description);
            self.spent = self.spent.saturating_add(sentence.len());
        }
        first < self.points.len()
    }

    /// Sets the limits of the present device. Where devices are merged, the strictest limits apply.
    pub fn limit_requests(&mut self, limits: RequestLimits) {
        self.limits.push((self.part, limits));
    }

    /// Adds `count` values like this one, each after the other, with numbered names.
    pub fn add_run(&mut self, origin: &PointOrigin, point: Point, count: u32) -> Result<(), Reason> {
        if count <= 1 {
            self.add(origin, point);
            return Ok(());
        }
        let step = point.data_type.registers();
        if count > MAX_REPEAT || u32::from(point.address) + count * u32::from(step) > 0x1_0000 {
            return Err(format!("its {count} values are more than {MAX_REPEAT}, or run past address 65535"));
        }
        for (number, address) in (1..=count).zip((point.address..=u16::MAX).step_by(step.max(1).into())) {
            if !self.is_full() {
                self.add(origin, Point { name: format!("{} {number}", point.name), address, ..point.clone() });
            }
        }
        Ok(())
    }

    pub fn note(&mut self, kind: NoteKind, origin: &PointOrigin, reason: &str) {
        let (subject, reason) = (excerpt(&origin.name, 60), excerpt(reason, 300));
        if self.step() {
            self.notes.push((self.part, Note { kind, place: excerpt(&origin.place, 100), subject, reason }));
        }
    }

    /// Runs the import of one row or entry, and lists it as skipped if that fails.
    pub fn attempt(&mut self, origin: &PointOrigin, import: impl FnOnce(&mut Self) -> Result<(), Reason>) {
        if !self.is_full()
            && let Err(reason) = import(self)
        {
            self.note(NoteKind::Skipped, origin, &reason);
        }
    }

    /// A note on the file as a whole, made once.
    pub fn remark(&mut self, kind: NoteKind, reason: &str) {
        let note = Note { kind, place: String::new(), subject: String::new(), reason: excerpt(reason, 500) };
        let general = self.notes.iter().take_while(|(_, note)| note.subject.is_empty() && note.place.is_empty());
        let (position, is_new) = general.fold((0, true), |(at, is_new), (_, known)| (at + 1, is_new && *known != note));
        if is_new && position < MAX_PARTS {
            self.notes.insert(position, (None, note));
        }
    }

    pub fn finish(mut self, format: &str, part: Option<&str>) -> Result<Import, ImportError> {
        if self.is_full() {
            return Err(ImportError::TooManyPoints);
        }
        let parts = self.choose_part(part)?;
        self.qualify_names();
        let mut definition = self.definition;
        definition.points.extend(self.points.into_iter().map(|collected| collected.point));
        if let [only] = parts.as_slice() {
            definition.device_profile.unit = self.parts.get(*only).and_then(|part| part.unit);
        }
        let longest_point = definition.points.iter().map(|point| point.data_type.registers()).max().unwrap_or(1);
        for (_, limits) in self.limits.iter().filter(|(part, _)| part.is_none_or(|part| parts.contains(&part))) {
            // The other programs read a long value in one request, whatever their limit.
            let max_read = limits.max_read.map(|limit| limit.max(longest_point));
            definition.device_profile.max_read = definition.device_profile.max_read.into_iter().chain(max_read).min();
            definition.device_profile.pause_ms = definition.device_profile.pause_ms.max(limits.pause_ms);
            if limits.refuses_gaps {
                definition.device_profile.gaps = Gaps::Refused;
            }
        }
        let notes = self.notes.into_iter().map(|(_, note)| note).collect();
        let mut import =
            Import { format: format.to_owned(), map: None, questions: self.questions, columns: self.columns, notes };
        if import.open_questions().next().is_none() && (!definition.points.is_empty() || self.may_be_empty) {
            let first = |problems: Vec<_>| problems.first().map(ToString::to_string).unwrap_or_default();
            import.map = Some(RegisterMap::new(definition).map_err(first).map_err(ImportError::Unsupported)?);
        }
        Ok(import)
    }

    /// Keeps only the wanted part, and returns the parts that are left with points in them.
    fn choose_part(&mut self, wanted: Option<&str>) -> Result<Vec<usize>, ImportError> {
        let mut sizes = vec![0_usize; self.parts.len()];
        for part in self.points.iter().filter_map(|collected| collected.part) {
            if let Some(size) = sizes.get_mut(part) {
                *size += 1;
            }
        }
        let parts: Vec<_> = self.parts.iter().zip(sizes).enumerate().filter(|(_, (_, size))| *size > 0).collect();
        let labelled: Vec<_> = parts.iter().map(|(index, (part, _))| (*index, part.label.as_str())).collect();
        let chosen = wanted.map(|wanted| find_part(&labelled, wanted)).transpose()?;
        if parts.len() > 1 {
            let offer = |label: Option<&str>, size| Offer {
                answer: Answer::Part(label.map(str::to_owned)),
                preview: vec![count(size, "point")],
            };
            let each = parts.iter().map(|(_, (part, size))| offer(Some(&part.label), *size));
            let offers = [offer(None, self.points.len())].into_iter().chain(each).collect();
            let standing = match chosen {
                Some((_, label)) => Standing::Chosen(Answer::Part(Some(label.to_owned()))),
                None => Standing::Assumed {
                    answer: Answer::Part(None),
                    grounds: format!("the file has {} parts, and a map describes one device", parts.len()),
                },
            };
            self.questions.insert(0, Question { topic: Topic::Part, standing, offers });
        }
        let Some((chosen, _)) = chosen else { return Ok(labelled.into_iter().map(|(index, _)| index).collect()) };
        self.points.retain(|collected| collected.part == Some(chosen));
        self.notes.retain(|(part, _)| part.is_none_or(|part| part == chosen));
        Ok(vec![chosen])
    }

    /// Adds the group to a name that repeats, and the part to a point whose address another part has too.
    fn qualify_names(&mut self) {
        let (mut groups, mut parts) = (FxHashMap::default(), FxHashMap::default());
        for Collected { point, group, part } in &self.points {
            let (first, is_shared) = groups.entry(point.name.as_str()).or_insert((group, false));
            *is_shared |= *first != group;
            let (first, is_shared) = parts.entry((point.table, point.address)).or_insert((*part, false));
            *is_shared |= first != part;
        }
        let names = self.points.iter().map(|Collected { point, group, part }| {
            let group = groups.get(point.name.as_str()).filter(|(_, is_shared)| *is_shared).map(|_| group);
            let is_shared = parts.get(&(point.table, point.address)).is_some_and(|(_, is_shared)| *is_shared);
            let part = part.filter(|_| is_shared).and_then(|part| self.parts.get(part)).map(|part| &part.label);
            let qualifiers = group.into_iter().chain(part).filter(|text| !text.is_empty());
            qualifiers.fold(point.name.clone(), |name, qualifier| format!("{name} ({qualifier})"))
        });
        let names: Vec<String> = names.collect();
        self.points.iter_mut().zip(names).for_each(|(collected, name)| collected.point.name = name);
    }
}

/// By its whole label, or by a unit's number if only one part has it.
fn find_part<'a>(parts: &[(usize, &'a str)], wanted: &str) -> Result<(usize, &'a str), ImportError> {
    let unit = format!("unit {wanted}");
    let by_label = parts.iter().find(|(_, label)| label.to_lowercase() == wanted.to_lowercase());
    let mut by_unit = parts.iter().filter(|(_, label)| label.ends_with(&unit));
    let found = by_label.or_else(|| by_unit.next().filter(|_| by_unit.next().is_none()));
    found.copied().ok_or_else(|| ImportError::NoSuchPart {
        wanted: excerpt(wanted, 100),
        parts: match parts {
            [] => vec!["no parts".to_owned()],
            _ => parts.iter().map(|(_, label)| format!("\"{label}\"")).collect(),
        },
    })
}
