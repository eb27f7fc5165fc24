"""Dependencies between modules run one way.

The top modules of src/ follow the order of the table in docs/architecture.md. Inside src/web/ and src/map/import/
the order is free, but there is no circle.
"""

import graphlib
import itertools
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "src"
IMPORTER_FOLDERS = sorted(str(path.parent.relative_to(SOURCE)) for path in (SOURCE / "map/import").rglob("mod.rs"))


def listed_modules():
    table = (ROOT / "docs/architecture.md").read_text().split("| In `src/` |")[1].split("\n\n")[0]
    first_cells = [row.split("|")[1] for row in table.splitlines()[2:]]
    return [name for cell in first_cells for name in re.findall(r"`(\w+)(?:/|\.rs)`", cell)]


def modules(source):
    """The code of each module by its path, without comments. Tests are left out: they may use whatever they need."""
    found = {}
    for path in source.rglob("*.rs"):
        parts = tuple(part for part in path.relative_to(source).with_suffix("").parts if part != "mod")
        if parts[0] not in ("lib", "bin") and not any(part.endswith("tests") for part in parts):
            code = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", path.read_text())[0]
            found[parts] = re.sub(r"(?m)^\s*//.*", "", code)
    return found


def named_paths(code):
    """Every path with `::` in the code, as a tuple of names. `a::{b, c::d}` is two paths."""
    code = re.sub(r"\s+as\s+\w+", "", code)
    group = re.compile(r"((?:\w+::)+)\{([^{}]*)\}")
    while group.search(code):
        code = group.sub(lambda found: ",".join(found[1] + item.strip() for item in found[2].split(",")), code)
    return [tuple(path.split("::")) for path in re.findall(r"\w+(?:::\w+)+", code)]


def resolve(module, path, code_of):
    """Makes a path in `module` absolute. An item that a parent imports from elsewhere is followed to there."""
    user = module
    if path[0] == "crate":
        module, path = (), path[1:]
    elif path[0] == "self":
        path = path[1:]
    elif path[0] != "super" and (*module, path[0]) not in code_of:
        return None
    while path and path[0] == "super":
        module, path = module[:-1], path[1:]
    while path and (*module, path[0]) in code_of:
        module, path = (*module, path[0]), path[1:]
    if not path or user[: len(module)] != module:
        return module
    imports = " ".join(re.findall(r"\buse [^;]+;", code_of.get(module, "")))
    origin = next((named for named in named_paths(imports) if named[-1] == path[0]), None)
    return (origin and resolve(module, origin, code_of | {module: ""})) or module


def uses(source=SOURCE):
    """Each pair of a module and a module that it names."""
    code_of = modules(source)
    pairs = {(user, resolve(user, path, code_of)) for user, code in code_of.items() for path in named_paths(code)}
    return sorted((user, used) for user, used in pairs if used)


def circle(pairs, folder):
    """Describes one circle among the modules directly in a folder, or returns None."""
    prefix = tuple(folder.split("/"))
    graph = defaultdict(dict)
    for pair in pairs:
        if all(module[: len(prefix)] == prefix and module != prefix for module in pair):
            user, used = (module[len(prefix)] for module in pair)
            if user != used:
                graph[user][used] = " uses ".join("::".join(module) for module in pair)
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        names = error.args[1]
        return sorted(graph[user][used] for used, user in itertools.pairwise(names))
    return None


@pytest.fixture(scope="module")
def pairs():
    found = uses()
    assert len(found) > 100
    return found


def test_no_module_uses_one_below_it(pairs):
    """A module that is not listed counts as a small tool, which may use no listed one."""
    rank = {name: index for index, name in enumerate(listed_modules())}
    assert [(user, used) for user, used in pairs if rank.get(used[0], -1) > rank.get(user[0], -1)] == []


@pytest.mark.parametrize("folder", ["web", *IMPORTER_FOLDERS])
def test_no_modules_of_a_folder_use_each_other_in_a_circle(pairs, folder):
    assert circle(pairs, folder) is None


@pytest.mark.parametrize(
    "back",
    ["use super::{c, a::{A, B}};", "fn f() { crate::top::a::f() }", "use super::Exported;", "use super::a as first;"],
)
def test_a_circle_is_found_however_the_path_is_written(tmp_path, back):
    files = {"mod": "pub use a::Exported;", "a/mod": "", "a/inner": "use crate::top::b::B;", "b": "", "c": ""}
    for name, code in files.items():
        (tmp_path / "top/a").mkdir(parents=True, exist_ok=True)
        (tmp_path / f"top/{name}.rs").write_text(code)
    assert circle(uses(tmp_path), "top") is None
    (tmp_path / "top/b.rs").write_text(back)
    assert circle(uses(tmp_path), "top") == ["top::a::inner uses top::b", "top::b uses top::a"]
