//! CSV for spreadsheets: a line for each row, with its values and findings as text.

use std::fmt::Display;
use std::io::Write;

use crate::analysis::{Analysis, describe};
use crate::capture::Entry;
use crate::hex::Hex;
use crate::spreadsheet::text_cell;

pub const HEADER: &str = "index,time,kind,framing,direction,checksum,host,unit,function,exception,address,quantity,\
                          request,response_ms,hex,summary,values,findings,note,bus\r\n";

pub fn write_row(analysis: &Analysis, entry: Entry<'_>, out: &mut Vec<u8>) {
    let row = analysis.row(entry);
    let mut line = CsvRowWriter(out);
    line.plain(Some(row.index()));
    line.plain(entry.time().map(|time| analysis.capture().clock().show_dated(time)));
    line.plain(Some(row.kind().key()));
    line.plain(row.framing().map(|framing| framing.key()));
    line.plain(row.direction().map(|direction| direction.key()));
    line.plain(row.checksum().map(|checksum| checksum.key()));
    line.plain(row.host());
    line.plain(row.unit());
    line.plain(row.function());
    line.plain(row.exception());
    line.plain(row.address());
    line.plain(row.quantity());
    line.plain(row.request());
    line.plain(row.response_time().map(|time| format!("{}.{:03}", time.as_millis(), time.subsec_micros() % 1000)));
    // Without the spaces, a spreadsheet would round the digits as one number.
    line.plain(Some(Hex::spaced(row.bytes())));
    line.text(&describe(entry));
    line.text(&values(analysis, entry).join("; "));
    let findings = analysis.checker().explanations(entry).into_iter().map(|finding| finding.message);
    line.text(&findings.collect::<Vec<_>>().join(" "));
    line.text(analysis.note(entry).unwrap_or_default());
    line.text(row.bus());
    // The last cell has no comma.
    out.pop();
    out.extend(b"\r\n");
}

/// Returns the row's values, each with its name from the map, or else with its address.
fn values(analysis: &Analysis, entry: Entry<'_>) -> Vec<String> {
    let mut values = Vec::new();
    analysis.for_each_value(entry, |reading| values.push(format!("{}: {reading}", reading.point.name)));
    if let Some(block) = entry.block().filter(|_| values.is_empty()) {
        values.extend(block.items().map(|(address, item)| format!("{address}={item}")));
    }
    values
}

/// Writes cells, each followed by a comma.
struct CsvRowWriter<'a>(&'a mut Vec<u8>);

impl CsvRowWriter<'_> {
    fn plain(&mut self, value: Option<impl Display>) {
        if let Some(value) = value {
            // Writing to a vector cannot fail.
            write!(self.0, "{value}").unwrap_or_default();
        }
        self.0.push(b',');
    }

    fn text(&mut self, text: &str) {
        self.plain(Some(text_cell(text)));
    }
}

#[cfg(test)]
mod tests {
    use crate::export::CaptureExportFormat;
    use crate::saved::tests::{annotated, exported};

    #[test]
    fn a_csv_reader_gets_every_cell_back_and_no_formula() {
        let text = exported(&annotated(), &CaptureExportFormat::Csv);
        let mut reader = ::csv::Reader::from_reader(text.as_slice());
        let header = reader.headers().unwrap().clone();
        let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
        let cell = |row: usize, name| &rows[row][header.iter().position(|column| column == name).unwrap()];
        assert_eq!(rows.len(), 7);
        assert_eq!(
            [cell(1, "host"), cell(1, "response_ms"), cell(1, "values")],
            ["192.0.2.10", "3.285", "'=Level: 250"]
        );
        assert_eq!([cell(4, "time"), cell(4, "address"), cell(4, "request")], ["10:00:45.030", "2250", "2"]);
        assert_eq!([cell(3, "kind"), cell(3, "hex"), cell(3, "direction")], ["noise", "00", ""]);
        assert_eq!(cell(4, "note"), "'=1+1, \"жарко\"");
        assert_eq!([cell(1, "bus"), cell(4, "bus")], ["192.0.2.10:502", "default"]);
        assert!(cell(6, "findings").contains("E6"));
    }
}
