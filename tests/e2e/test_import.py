"""Importing and exporting register maps on the page."""

import re
from pathlib import Path

from playwright.sync_api import Locator, Page, expect

from analyze_tab import AnalyzeTab, rtu
from maps_tab import MapsTab

TABLE = """Котёл КВ-12;;;;
Регистр;Параметр;Тип данных;Коэффициент;Изм.
40001;Подача;INT16;10;°C
40002;Тепло;UINT32;100;кВт·ч
40004;Резерв;UINT16;1;
40005;Дата;DATE;1;
"""
MISMATCHES = Path(__file__).parent.parent / "cases" / "mismatches"
PACKAGE = """modbus:
  - name: plant
    sensors:
      - {name: Flow, slave: 1, address: 0, scale: 0.1, unit_of_measurement: °C}
      - {name: <img src=x>, slave: 2, address: 0}
      - {name: Hidden, slave: 2, address: !secret register}
"""


class ImportDialog:
    def __init__(self, page: Page) -> None:
        self.maps = MapsTab(page)
        self.dialog = page.get_by_role("dialog", name="Import a map")
        self.paste_box = self.dialog.get_by_role("textbox", name="Paste cells or a configuration")
        self.add = self.dialog.get_by_role("button", name="Add map")

    def open(self) -> "ImportDialog":
        self.maps.button("Import").click()
        return self

    def choose(self, name: str, content: bytes) -> None:
        self.dialog.get_by_label("Choose a map file").set_input_files({"name": name, "mimeType": "", "buffer": content})

    def offer(self, label: str) -> Locator:
        return self.dialog.get_by_role("radio", name=label)

    def table(self, name: str) -> Locator:
        return self.dialog.get_by_role("table", name=name)


def test_a_table_is_imported_fixed_kept_and_annotates_a_frame(page, audit):
    importer = ImportDialog(page).open()
    audit(page, "import-empty")
    importer.choose("boiler.csv", TABLE.encode("cp1251"))
    expect(importer.dialog).to_contain_text("3 questions to answer")
    expect(importer.add).to_be_disabled()
    expect(importer.offer("40001 Подача → holding register 0")).not_to_be_checked()
    audit(page, "import-questions")
    for answer in ["40001 is holding register 0", "CDAB", "Divide by it"]:
        importer.offer(answer).check()
    expect(importer.dialog).to_contain_text("2 points, 3 skipped")
    expect(importer.table("Skipped rows and notes")).to_contain_text('its type "DATE" is not understood')
    importer.table("Skipped rows and notes").scroll_into_view_if_needed()
    audit(page, "import-ready")
    importer.add.click()
    maps = importer.maps
    maps.expect_open("boiler")
    maps.select("Подача")
    maps.field("Scale").fill("0.01")
    maps.apply()

    page.reload()
    analyze = AnalyzeTab(page)
    page.get_by_role("tab", name="Analyze").click()
    analyze.paste_box.fill(f"{rtu('01 03 0000 0003')}\n{rtu('01 03 06 1770 86A0 0001')}")
    page.get_by_label("Device map").first.select_option(label="boiler")
    expect(analyze.row(1)).to_contain_text("60.00 °C")
    expect(analyze.row(1)).to_contain_text("1000.00")


def test_pasted_cells_have_their_columns_corrected(page):
    importer = ImportDialog(page).open()
    importer.paste_box.fill("Offset\tName\tK\n0\tLevel\t0.5")
    importer.offer("Input registers").check()
    expect(importer.table("Skipped rows and notes")).to_contain_text("columns not used: C K")
    importer.dialog.get_by_label("Column C holds").select_option(label="Multiplier")
    expect(importer.table("First points")).to_contain_text("0.5")
    # Another table is not read with this one's answers.
    importer.paste_box.fill("Address\tName\n0\tPump")
    expect(importer.offer("Input registers")).not_to_be_checked()
    expect(importer.add).to_be_disabled()


def test_a_dropped_configuration_offers_its_devices(page):
    importer = ImportDialog(page)
    script = "text => { const data = new DataTransfer(); data.items.add(new File([text], 'plant.yaml')); return data; }"
    importer.maps.library.dispatch_event("drop", {"dataTransfer": page.evaluate_handle(script, PACKAGE)})
    expect(importer.dialog).to_contain_text("Read as a Home Assistant configuration: 2 points, 1 skipped.")
    expect(importer.table("First points")).to_contain_text("<img src=x> (plant, unit 2)")
    importer.dialog.get_by_text("Which part of the file do you want?").click()
    importer.offer("plant, unit 1").check()
    expect(importer.dialog).to_contain_text("configuration: 1 point.")
    importer.add.click()
    expect(importer.maps.rows).to_have_count(1)


def test_a_bad_file_is_refused_and_the_next_one_is_read(page, audit):
    importer = ImportDialog(page).open()
    importer.choose("huge.csv", b"1" * (17 << 20))
    expect(importer.dialog.get_by_role("alert")).to_contain_text("the limit is 16 MiB")
    importer.choose("broken.yaml", b"modbus:\n  - name: a\n   sensors: [\n")
    expect(importer.dialog.get_by_role("alert")).to_contain_text("line 3: this YAML cannot be read")
    audit(page, "import-refused")
    rows = "".join(f"{n},{'Spare' if n % 10 == 9 else f'Value {n}'},int16,0.1\n" for n in range(11112))
    importer.choose("large.csv", f"Holding registers\nAddress,Name,Type,Scale\n{rows}".encode())
    expect(importer.dialog).to_contain_text("10,001 points, 1,112 skipped", timeout=60_000)
    with page.expect_download() as download:
        importer.dialog.get_by_role("button", name="Save the whole list").click()
    assert Path(download.value.path()).read_text().count("it is reserved") == 1111


def test_exports_are_imported_again(page):
    importer = ImportDialog(page)
    for label in ["CSV", "Home Assistant", "TOML"]:
        importer.maps.open("Eastron SDM120")
        rows = importer.maps.points.get_attribute("aria-rowcount")
        with page.expect_download() as download:
            importer.maps.button(f"Export as {label}").click()
        importer.open().choose(download.value.suggested_filename, Path(download.value.path()).read_bytes())
        expect(importer.dialog).to_contain_text(f"{int(rows) - 1} points.")
        page.keyboard.press("Escape")
    expect(page.get_by_text("could not carry everything").first).to_be_visible()


def test_a_side_module_is_added_only_once_its_slot_is_chosen(page, audit):
    importer = ImportDialog(page).open()
    importer.choose("module.json", (MISMATCHES / "wb-modbus-io.json").read_bytes())
    expect(importer.offer("Slot 2")).to_have_accessible_name("Slot 2 K1 → coil 2500")
    expect(importer.add).to_be_disabled()
    audit(page, "import-slot")
    importer.offer("Slot 2").check()
    expect(importer.table("First points")).to_contain_text("coil 2500")
    importer.add.click()
    expect(importer.maps.row("K1")).to_contain_text("2500")


def test_an_unknown_key_is_named_and_an_inverted_coil_survives_the_editor(page, audit):
    importer = ImportDialog(page).open()
    fan = "      - {name: Fan, slave: 1, address: 4, active_low: true}\n"
    importer.paste_box.fill((MISMATCHES / "ha-inverted-coil.yaml").read_text() + fan)
    expect(importer.dialog).to_contain_text("2 points, 1 of them guessed")
    expect(importer.table("Skipped rows and notes")).to_contain_text("its key active_low is not understood")
    audit(page, "import-guess")
    importer.add.click()

    maps = importer.maps
    expect(maps.row("Fan")).to_contain_text("guess")
    maps.select("Heater")
    expect(maps.field("Inverted: 0 is on")).to_be_checked()
    audit(page, "editor-inverted")
    maps.field("Name").fill("Cooler")
    maps.apply()
    expect(maps.row("Cooler")).to_contain_text("bool inverted")
    maps.field("Inverted: 0 is on").uncheck()
    maps.apply()
    maps.button("Text").click()
    expect(maps.text).to_have_value(re.compile(r"^version = 1\n"))
