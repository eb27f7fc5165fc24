"""Each package that scripts/package makes, used outside the checkout as its users would."""

import json
import os
import re
import subprocess
import tarfile
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from site_driver import ROOT, launch_chromium, serve

TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
EXCHANGE = "10 03 08 CA 00 02 E5 14\n10 03 04 7E D0 41 C9 12 E5"
# The three Rust builds share their dependencies.
CARGO_ENV = os.environ | {"CARGO_TARGET_DIR": str(TARGET / "package-trials"), "CARGO_PROFILE_DEV_DEBUG": "false"}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def package(pattern):
    (path,) = (TARGET / "packages").glob(pattern)
    return path


def unpack(pattern, folder):
    with tarfile.open(package(pattern)) as archive:
        archive.extractall(folder, filter="data")
    (unpacked,) = folder.iterdir()
    return unpacked


def example(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)[1]


def test_the_site_works_under_a_sub_path(tmp_path):
    unpack("modloupe-site-*.tar.gz", tmp_path / "some/path")
    with serve(tmp_path) as root, sync_playwright() as playwright:
        page = launch_chromium(playwright).new_page()
        page.goto(f"{root}some/path/modloupe/")
        page.get_by_role("combobox", name="Device map").select_option("owen-pvt110")
        page.get_by_role("textbox", name="Paste frames or a log").fill(EXCHANGE)
        expect(page.get_by_role("grid", name="Frames")).to_contain_text("25.19 °C", timeout=30_000)


@pytest.mark.parametrize("pattern", ["modloupe-site-*.tar.gz", "*.tgz"])
def test_a_wasm_package_carries_the_licences_of_its_crates(pattern, tmp_path):
    notices = (unpack(pattern, tmp_path) / "THIRD-PARTY.txt").read_text()
    assert "etherparse v" in notices
    assert "Permission is hereby granted" in notices
    assert "clap v" not in notices


@pytest.mark.parametrize("source", ["crate", "git"])
def test_cargo_installs_the_command_alone_with_its_maps(source, tmp_path):
    where = (
        ["--path", unpack("*.crate", tmp_path / "crate")] if source == "crate" else ["--git", ROOT.as_uri(), "modloupe"]
    )
    without_wasm_tools = os.pathsep.join(
        folder
        for folder in os.get_exec_path()
        if not any(Path(folder, tool).exists() for tool in ("trunk", "wasm-opt"))
    )
    env = CARGO_ENV | {"PATH": without_wasm_tools}
    run("cargo", "install", "--debug", "--locked", "--root", tmp_path / "root", *where, cwd=tmp_path, env=env)
    (command,) = (tmp_path / "root/bin").iterdir()
    assert command.name == "modloupe"
    assert "25.19 °C" in run(command, "decode", "--map", "owen-pvt110", input=EXCHANGE, cwd=tmp_path)


def test_the_rust_example_runs_against_the_crate(tmp_path):
    crate = unpack("*.crate", tmp_path / "crate")
    (tmp_path / "user/src").mkdir(parents=True)
    (tmp_path / "user/src/main.rs").write_text(example("rust"))
    (tmp_path / "user/Cargo.lock").write_bytes((crate / "Cargo.lock").read_bytes())
    (tmp_path / "user/Cargo.toml").write_text(
        f'[package]\nname = "user"\nedition = "2024"\n'
        f'[dependencies]\nmodloupe = {{ path = "{crate}", default-features = false }}\n'
    )
    assert run("cargo", "run", "--quiet", cwd=tmp_path / "user", env=CARGO_ENV) == "Temperature: 25.19 °C\n"


def test_the_crates_examples_run(tmp_path):
    crate = unpack("*.crate", tmp_path / "crate")

    def example_says(*arguments):
        command = ("cargo", "run", "--quiet", "--locked", "--no-default-features", "--example", *arguments)
        return run(*command, cwd=crate, env=CARGO_ENV).splitlines()

    registers = example_says("latest_registers", ROOT / "tests/cases/diagnosis/ports-1.pcap")
    assert registers[::2] == ["10.0.0.9:502 unit 1 holding 0 = 230", "10.0.0.9:503 unit 1 holding 0 = 20"]
    first_words = [line.split()[0] for line in example_says("explain_frame", "01 03 00 00 00 02 0B C4")]
    assert first_words == ["01", "03", "0000", "0002", "0BC4", "crc-swapped:", "bad-checksum:"]


@pytest.fixture(scope="module")
def node_project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("node")
    (folder / "package.json").write_text('{"type": "module"}')
    run("npm", "install", "--offline", "--no-audit", "--no-fund", package("*.tgz"), cwd=folder)
    return folder


def node(project, source):
    return run("node", "--input-type=module", input=source, cwd=project)


def test_the_javascript_example_runs_and_checks_against_the_types(node_project):
    assert node(node_project, example("js")) == "Temperature: 25.19 °C\n"
    (node_project / "example.ts").write_text(example("js") + "// @ts-expect-error\ndecode(1);\n")
    run("tsc", "--noEmit", "--strict", "--module", "nodenext", "example.ts", cwd=node_project)


def test_the_module_gives_the_same_rows_as_the_command(node_project):
    log = ROOT / "tests/cases/logs/masteropc-newest-first.txt"
    command = os.environ.get("MODLOUPE_BIN", TARGET / "debug/modloupe")
    expected = [
        json.loads(line) for line in run(command, "decode", log, "-m", "16=owen-trm201", "-f", "json").splitlines()
    ]
    rows = node(
        node_project,
        f"""import {{ decode }} from "modloupe"; import {{ readFileSync }} from "node:fs";
        const log = readFileSync({json.dumps(str(log))});
        console.log(JSON.stringify(decode(log, {{ unitMaps: {{ 16: "owen-trm201" }} }})))""",
    )
    assert len(expected) == 4
    assert json.loads(rows) == expected


def test_the_module_keeps_large_integers_exact_and_throws_errors(node_project):
    printed = node(
        node_project,
        r"""import { decode } from "modloupe";
        const toml = "version = 1\nname = 'Meter'\nholding = [{ address = 0, name = 'Energy', type = 'u64' }]";
        const frames = "0001 0000 0006 01 03 0000 0004\n0001 0000 000B 01 03 08 FFFF FFFF FFFF FFFE";
        console.log(decode(frames, { map: { toml } })[1].values[0].value);
        try { decode("hello"); } catch (error) { console.log(error.message); }""",
    )
    assert printed.startswith("18446744073709551614n\nNo Modbus was found")


def test_the_module_gives_remarks_fields_raw_values_and_kinds_of_error(node_project):
    capture = ROOT / "tests/cases/diagnosis/ports-1.pcap"
    printed = node(
        node_project,
        f"""import {{ analyze, decode }} from "modloupe"; import {{ readFileSync }} from "node:fs";
        const cut = readFileSync({json.dumps(str(capture))}).subarray(0, -3);
        const toml = "version = 1\\nname = 'M'\\nholding = [{{ address = 0, name = 'Current' }}]";
        const options = {{ fields: true, raw: true, deviceMaps: {{ "10.0.0.9:503": {{ 1: {{ toml }} }} }} }};
        const kind = (...given) => {{ try {{ decode(...given); }} catch (error) {{ return error.kind; }} }};
        const kinds = [kind("hello"), kind(cut, {{ map: "none" }}), kind(cut, {{ framing: 7 }})];
        console.log(JSON.stringify({{ ...analyze(cut, options), kinds }}));""",
    )
    found = json.loads(printed)
    first, second = found["rows"][1], found["rows"][3]
    assert found["kinds"] == ["no-modbus", "unknown-map", "invalid-argument"]
    assert found["remarks"][0].startswith("The capture is cut off")
    assert first["registers"] == [{"address": 0, "value": 230}, {"address": 1, "value": 1}]
    assert [first["fields"][-1][key] for key in ("start", "end", "address")] == [11, 13, 1]
    assert ("values" in first, second["values"][0]["name"]) == (False, "Current")
