use std::io::Write;

use crate::map::import::tests::{notes, points, refusal};

/// Each sheet's name and the XML inside its `worksheet`. Style 1 is a percentage, and 2 a date.
fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    const TYPE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let numbered = || sheets.iter().zip(1..);
    let listed: String = numbered().map(|((name, _), n)| format!("<sheet name='{name}' r:id='s{n}'/>")).collect();
    let linked: String = numbered()
        .map(|(_, n)| format!("<Relationship Id='s{n}' Type='{TYPE}/worksheet' Target='worksheets/{n}.xml'/>"))
        .collect();
    let parts = [
        (
            "_rels/.rels",
            format!(
                "<Relationships><Relationship Id='w' Type='{TYPE}/officeDocument' Target='xl/workbook.xml'/></Relationships>"
            ),
        ),
        ("xl/workbook.xml", format!("<workbook xmlns:r='{TYPE}'><sheets>{listed}</sheets></workbook>")),
        (
            "xl/_rels/workbook.xml.rels",
            format!(
                "<Relationships>{linked}<Relationship Id='f' Type='{TYPE}/styles' Target='styles.xml'/></Relationships>"
            ),
        ),
        (
            "xl/styles.xml",
            "<styleSheet><cellXfs><xf numFmtId='0'/><xf numFmtId='10'/><xf numFmtId='14'/></cellXfs></styleSheet>"
                .into(),
        ),
    ];
    let contents =
        numbered().map(|((_, xml), n)| (format!("xl/worksheets/{n}.xml"), format!("<worksheet>{xml}</worksheet>")));
    let mut archive = rawzip::ZipArchiveWriter::new(Vec::new());
    for (path, xml) in parts.map(|(path, xml)| (path.to_owned(), xml)).into_iter().chain(contents) {
        let (mut entry, config) = archive.new_file(path.as_str()).start().unwrap();
        let mut writer = config.wrap(&mut entry);
        writer.write_all(xml.as_bytes()).unwrap();
        let (_, descriptor) = writer.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap()
}

/// Cells are separated by commas. A number may have a style after `@`.
fn sheet(rows: &[&str]) -> String {
    let cell = |text: &str| match text.split_once('@').unwrap_or((text, "0")) {
        (number, style) if number.parse::<f64>().is_ok() => format!("<c s='{style}'><v>{number}</v></c>"),
        _ => format!("<c t='inlineStr'><is><t>{text}</t></is></c>"),
    };
    let rows = rows.iter().map(|row| format!("<row>{}</row>", row.split(',').map(cell).collect::<String>()));
    format!("<sheetData>{}</sheetData>", rows.collect::<String>())
}

#[test]
fn sheets_are_merged_or_chosen_and_may_name_their_table() {
    let bytes = workbook(&[
        ("History", sheet(&["Revision,Change", "1,First"])),
        ("Input registers", sheet(&["Address,Name,Type", "0,Level,s16"])),
        ("Coils", sheet(&["Address,Name", "0,Pump"])),
    ]);
    assert_eq!(points(&bytes, ""), ["coil 0 bool Pump", "input 0 i16 Level"]);
    assert_eq!(points(&bytes, "part=coils"), ["coil 0 bool Pump"]);
    assert_eq!(notes(&bytes, "")[0], "skipped: the sheet \"History\" has no register table");
}

#[test]
fn cells_are_read_as_they_are_shown() {
    let rows = sheet(&["Address,Name,Type,Unit", "0,A,s16,0.1V", "1,B,,", "2,C,u16,0.001@1", "45293@2,D,u16,"]);
    let merges = "<mergeCells><mergeCell ref='C2:C3'/><mergeCell ref='D2:D3'/></mergeCells>";
    let bytes = workbook(&[("S", rows + merges)]);
    assert_eq!(
        points(&bytes, "table=input"),
        ["input 0 i16 *0.1 [V] A", "input 1 i16 *0.1 [V] B", "input 2 u16 *0.1 [%] C"]
    );
    assert!(notes(&bytes, "table=input")[0].starts_with("S, row 5: skipped"));
}

#[test]
fn a_cell_in_the_far_corner_costs_nothing() {
    let far = "<row r='1048576'><c r='XFD1048576'><v>1</v></c></row></sheetData>";
    let merge = "<mergeCells><mergeCell ref='C2:XFD1048576'/></mergeCells>";
    let rows = sheet(&["Address,Name", "0,A"]).replace("</sheetData>", far);
    assert_eq!(points(workbook(&[("S", rows + merge)]), "table=input"), ["input 0 u16 A"]);
}

#[test]
fn a_workbook_that_unpacks_to_too_much_is_refused() {
    let mut bytes = workbook(&[("S", sheet(&["Address,Name", "0,A"]))]);
    let entry = memchr::memmem::rfind(&bytes, b"PK\x01\x02").unwrap();
    // The unpacked size in the archive's directory.
    bytes[entry + 24..entry + 28].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    assert_eq!(refusal(bytes), "the workbook cannot be read: it unpacks to more than 64 MB");
    let tall = format!("<mergeCells>{}</mergeCells>", "<mergeCell ref='B2:B900'/>".repeat(100));
    let long_cell = format!("0,{}", "x".repeat(5000));
    let rows: Vec<_> = ["Address,Note", &long_cell].into_iter().chain(["1"; 900]).collect();
    assert!(refusal(workbook(&[("S", sheet(&rows) + &tall)])).contains("more than 64 MB"));
}

#[test]
fn a_workbook_with_a_changed_byte_or_no_end_is_refused() {
    let mut bytes = workbook(&[("S", sheet(&["Address,Name", "7,A"]))]);
    assert!(refusal(&bytes[..bytes.len() - 30]).starts_with("the workbook cannot be read"));
    let address = memchr::memmem::find(&bytes, b"<v>7").unwrap() + 3;
    bytes[address] = b'8';
    assert_eq!(refusal(bytes), "the workbook cannot be read: its part xl/worksheets/1.xml is damaged");
}
