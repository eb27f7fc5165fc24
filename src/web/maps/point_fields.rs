//! The inputs of a point's form.

use web_sys::HtmlTextAreaElement;
use yew::prelude::*;

use crate::map::{DataType, Packing, Permission, PointForm, WordOrder};
use crate::protocol::Table;
use crate::web::widgets::{Checkbox, Select, TextInput, parse_number, select_of, use_id};

const PACKINGS: [(Packing, &str); 3] =
    [(Packing::BothBytes, "both bytes"), (Packing::LowByte, "low byte only"), (Packing::HighByte, "high byte only")];

#[derive(Properties, PartialEq)]
pub struct PointFieldsProps {
    pub form: PointForm,
    pub onchange: Callback<PointForm>,
    pub onenter: Callback<()>,
}

impl PointFieldsProps {
    fn on<T: 'static>(&self, change: impl Fn(&mut PointForm, T) + 'static) -> Callback<T> {
        let form = self.form.clone();
        self.onchange.reform(move |value| {
            let mut form = form.clone();
            change(&mut form, value);
            form
        })
    }

    pub fn text(
        &self,
        label: &'static str,
        class: &'static str,
        hint: &'static str,
        part: fn(&mut PointForm) -> &mut String,
    ) -> Html {
        let value = std::mem::take(part(&mut self.form.clone()));
        let onchange = self.on(move |form, text| *part(form) = text);
        html! { <TextInput {label} {class} {value} placeholder={hint} {onchange} onenter={&self.onenter} /> }
    }

    fn place(&self) -> Html {
        let form = &self.form;
        let ontable = self.on(|form, table: Table| {
            if table.holds_bits() != form.table.holds_bits() {
                form.data_type = DataType::usual_in(table);
            }
            form.table = table;
        });
        let address = parse_number(&form.address).and_then(|address| u16::try_from(address).ok());
        let spellings = address
            .map(|address| format!("Wire {address} = 0x{address:04X} = Modicon {}", form.table.modicon(address)));
        html! {
            <>
                <Select ..select_of("Table", Table::ALL.map(|table| (table, table.key())), form.table, ontable) />
                { self.text("Address", "", "", |form| &mut form.address) }
                <p class="full muted">{ spellings }</p>
            </>
        }
    }

    fn layout(&self) -> Html {
        let form = &self.form;
        let text_type = if form.data_type.is_text() { form.data_type } else { DataType::text(1) };
        let types = DataType::FIXED.into_iter().chain([text_type]).map(|data_type| (data_type, data_type.key()));
        let orders = WordOrder::ALL.map(|order| (order, order.key()));
        let permissions = Permission::ALL.map(|permission| (permission, permission.key()));
        html! {
            <>
                <Select ..select_of("Type", types, form.data_type, self.on(|form, data_type| form.data_type = data_type)) />
                <Select ..select_of("Byte order", orders, form.order, self.on(|form, order| form.order = order)) />
                <Select ..select_of("Access", permissions, form.permission, self.on(|form, permission| form.permission = permission)) />
            </>
        }
    }

    fn string_parts(&self, packing: Packing) -> Html {
        let onpacking = self.on(|form, packing| form.data_type = DataType::Text { registers: 1, packing });
        html! {
            <>
                { self.text("Registers", "", "", |form| &mut form.registers) }
                { self.text("Encoding", "", "utf-8", |form| &mut form.encoding) }
                <Select ..select_of("Characters in", PACKINGS, packing, onpacking) />
            </>
        }
    }

    fn number_parts(&self, labels_id: &AttrValue) -> Html {
        let form = &self.form;
        let oninput = self
            .on(|form, event: InputEvent| form.labels = event.target_unchecked_into::<HtmlTextAreaElement>().value());
        html! {
            <>
                { self.text("Only these bits", "", "all, or 4-7", |form| &mut form.field) }
                { self.text("Scale", "", "1", |form| &mut form.scale) }
                { self.text("Offset", "", "0", |form| &mut form.offset) }
                { self.text("Minimum", "", "", |form| &mut form.min) }
                { self.text("Maximum", "", "", |form| &mut form.max) }
                { self.text("Unit of measure", "", "", |form| &mut form.unit) }
                if !form.write_values.is_empty() || (form.permission.can_write() && !form.table.holds_bits()) {
                    { self.text("Write only these codes", "", "any, or 1, 0", |form| &mut form.write_values) }
                }
                if form.data_type == DataType::Bool {
                    <Checkbox label="Inverted: 0 is on" checked={form.inverted} onchange={self.on(|form, inverted| form.inverted = inverted)} />
                }
                <Checkbox label="Set of bits" checked={form.is_bit_set} onchange={self.on(|form, is_set| form.is_bit_set = is_set)} />
                <div class="field full">
                    <label for={labels_id}>{ if form.is_bit_set { "Names of bits, one a line" } else { "Names of values, one a line" } }</label>
                    <textarea id={labels_id} rows="3" spellcheck="false" placeholder="0 = off" value={form.labels.clone()} {oninput} />
                </div>
            </>
        }
    }
}

#[component]
pub fn PointFields(props: &PointFieldsProps) -> Html {
    let labels_id = use_id();
    let parts = match props.form.data_type {
        DataType::Text { packing, .. } => props.string_parts(packing),
        _ => props.number_parts(&labels_id),
    };
    html! {
        <div class="point-fields">
            { props.text("Name", "full", "", |form| &mut form.name) }
            { props.place() }
            { props.layout() }
            { parts }
            { props.text("Description", "full", "", |form| &mut form.description) }
            { props.text("Short name", "", "", |form| &mut form.short_name) }
            <Checkbox label="Only a guess" checked={props.form.guess} onchange={props.on(|form, guess| form.guess = guess)} />
        </div>
    }
}
