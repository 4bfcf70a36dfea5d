"""Checks that imports point one way: down the layers of `src`, and in no circle anywhere.

A file that takes a name from the `mod.rs` of a folder it lies in is not counted as importing it.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]

ROOT = Path(__file__).parent.parent
CRATES = ["src", "cli", "capi/src", "python/src"]


def flattened(tree: str) -> Iterator[str]:
    """The paths in the tree of a `use`."""
    if not (group := re.search(r"([\w:]*)\{([^{}]*)\}", tree)):
        yield from filter(None, tree.split(","))
        return
    paths = ",".join(group[1] + item for item in group[2].split(",") if item)
    yield from flattened(tree[: group.start()] + paths + tree[group.end() :])


def imports(file: Path, module: Module) -> Iterator[Module]:
    text = re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]\nmod tests {")[0])
    for tree in re.findall(r"\b(?:crate|super|self)::[\w:]*(?:\{[^;]*\})?", text):
        for path in flattened(re.sub(r"\s+", "", tree)):
            found = module
            for part in path.split("::"):
                steps = {"crate": (), "super": found[:-1], "self": found}
                found = steps.get(part, (*found, part))
            yield found


def modules(folder: Path, parent: Module = ()) -> dict[Module, Path]:
    found = {}
    for file in folder.rglob("*.rs"):
        parts = file.relative_to(folder).with_suffix("").parts
        if not any(part.endswith("tests") for part in parts):
            found[
                parent + tuple(p for p in parts if p not in ("mod", "lib", "main"))
            ] = file
    return found


def faults(crate: str) -> Iterator[str]:
    files = modules(ROOT / crate)
    layers: list[str] = []
    if crate == "src":
        files |= modules(ROOT / "backends", ("backends",))
        layers = re.findall(r"mod (\w+);", files[()].read_text())
    needs: dict[str, set[str]] = defaultdict(set)
    for module, file in files.items():
        for path in imports(file, module):
            # The first modules in which the two paths differ are siblings.
            depth = next(
                (i for i, (a, b) in enumerate(zip(module, path)) if a != b), None
            )
            if depth is None or path[: depth + 1] not in files:
                continue
            needs["::".join(module[: depth + 1])].add("::".join(path[: depth + 1]))
            if (
                layers
                and depth == 0
                and layers.index(path[0]) > layers.index(module[0])
            ):
                yield f"{file} imports {path[0]}, which src/lib.rs declares after {module[0]}"
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        yield f"{crate} has an import circle: {' <- '.join(error.args[1])}"


if found_faults := sorted({fault for crate in CRATES for fault in faults(crate)}):
    sys.exit("\n".join(found_faults))
