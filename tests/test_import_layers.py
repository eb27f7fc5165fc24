"""The modules of src/map/import depend on each other one way, as the comment in its mod.rs says."""

import graphlib
import re
from pathlib import Path

FOLDER = Path(__file__).parent.parent / "src/map/import"
Module = tuple[str, ...]


def sources() -> dict[Module, str]:
    """Each module's code, without comments and tests."""
    found = {}
    for path in FOLDER.rglob("*.rs"):
        parts = path.relative_to(FOLDER).with_suffix("").parts
        if "tests" not in parts:
            code = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", path.read_text())[0]
            found[parts[:-1] if parts[-1] == "mod" else parts] = re.sub(r"(?m)^\s*//.*", "", code)
    return found


def used_modules(user: Module, code: str, modules: set[Module]) -> set[Module]:
    used = {module for module in modules if module and module[:-1] == user}
    for start, path, names in re.findall(r"\b(super|crate::map::import)(?=::)((?:::\w+)*)(?:::\{([^}]*)\})?", code):
        base = (user[:-1] if start == "super" else ()) + tuple(path.split("::")[1:])
        for name in re.findall(r"\w+", names) or [""]:
            target = (*base, name)
            while target not in modules:
                target = target[:-1]
            used.add(target)
    return used - {user}


def test_the_importers_modules_form_no_circle():
    code = sources()
    graph = {module: used_modules(module, text, set(code)) for module, text in code.items()}
    assert ("table", "entry") in graph[("table", "rows")]
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(code)
