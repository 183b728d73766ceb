"""Which files of the crate import which, with re-exports followed to the file that has the item."""

import re
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]


def flattened(tree: str) -> Iterator[str]:
    """The paths of a `use` tree: `a::{b, c::{d}}` gives `a::b` and `a::c::d`."""
    prefix, brace, rest = tree.strip().partition("{")
    if not brace:
        yield prefix.split(" as ")[0].removesuffix("::self")
        return
    depth, start = 0, 0
    for at, char in enumerate(rest):
        depth += (char == "{") - (char == "}")
        if (char == "," and depth == 0) or depth < 0:
            yield from (prefix + path for path in flattened(rest[start:at]) if path)
            start = at + 1


def absolute(module: Module, path: str) -> Module:
    """A path as the crate's root would write it. One of another crate leads to no file but the importer's."""
    parts = tuple(path.removeprefix("self::").removesuffix("::self").split("::"))
    if parts[0] == "crate":
        return parts[1:]
    while parts[:1] == ("super",):
        module, parts = module[:-1], parts[1:]
    return module + parts


def imports(source: Path) -> dict[Module, set[Module]]:
    """For each file under `source` but the tests, the others that it imports."""
    used: dict[Module, list[Module]] = {}
    exported: dict[Module, Module] = {}
    for file in source.rglob("*.rs"):
        parts = file.relative_to(source).with_suffix("").parts
        if "tests" in parts:
            continue
        module = parts[:-1] if parts[-1] in ("mod", "lib") else parts
        code = re.sub(r"//.*", "", file.read_text().partition("#[cfg(test)]\nmod tests {")[0])
        used[module] = []
        for public, tree in re.findall(r"(pub(?:\([\w: ]+\))? )?use ([^;]+);", code):
            paths = [absolute(module, path) for path in flattened(tree)]
            if public:
                exported |= {(*module, path[-1]): path for path in paths}
            else:
                used[module] += paths

    def home(path: Module) -> Module:
        module = next(path[:length] for length in range(len(path), -1, -1) if path[:length] in used)
        item = path[: len(module) + 1]
        return home(exported[item]) if exported.get(item, item) != item else module

    return {module: {home(path) for path in paths} - {module} for module, paths in used.items()}


def in_cycles(graph: dict[Module, set[Module]]) -> set[Module]:
    """The files that come to import themselves, and those that only lead to one."""
    left = set(graph)
    while leaves := {module for module in left if not graph[module] & left}:
        left -= leaves
    return left
