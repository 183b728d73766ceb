"""The layout that docs/architecture.md describes."""

from pathlib import Path

from imports import imports, in_cycles

SOURCE = Path(__file__).parents[2] / "src"
MODEL = "learn prune frame wiener noises sources observe learner notes fit dictionary odds scales"
JOBS = "recording offline render analysis edit score model"


def test_a_cycle_through_a_re_export_is_seen(tmp_path):
    (tmp_path / "lib.rs").write_text("pub use b::B;")
    (tmp_path / "a.rs").write_text("use crate::{B, c::{C}};")
    (tmp_path / "b.rs").write_text("use std::fmt;\nuse super::a::A;")
    (tmp_path / "c.rs").write_text("")
    assert in_cycles(imports(tmp_path)) == {("a",), ("b",)}


def test_no_files_import_each_other():
    assert not in_cycles(imports(SOURCE))


def test_each_folder_imports_only_from_those_beneath_it():
    graph = imports(SOURCE)
    for parent, names in [(("model",), MODEL), ((), JOBS)]:
        rank = {(*parent, name): place for place, name in enumerate(names.split())}
        for module, others in graph.items():
            for other in others:
                upper, lower = (rank.get(path[: len(parent) + 1]) for path in (module, other))
                assert upper is None or lower is None or upper <= lower, f"{module} imports {other}"
