import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import eegsieve

ROOT = Path(__file__).parent.parent
LAYERS = ["dsp", "acquisition", "models", "service"]
SOURCES = [path.relative_to(ROOT) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]


def imports_of(source):
    """Dotted names as tuples. Ours begin with `eegsieve`, however they are written."""
    package = ("eegsieve", *source.parent.parts)
    for node in ast.walk(ast.parse((ROOT / source).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = (*base, *(node.module.split(".") if node.module else ()))
            yield from ((*module, alias.name) for alias in node.names)


def test_imports_run_one_way():
    crossings = {
        (source.parts[0], name[1]) for source in SOURCES for name in imports_of(source) if name[0] == "eegsieve"
    }
    assert ("service", "dsp") in crossings
    assert [(user, used) for user, used in crossings if LAYERS.index(used) > LAYERS.index(user)] == []


def test_only_training_imports_tensorflow():
    heavy = {"tensorflow", "keras", "tf2onnx"}
    users = {source.parts[:2] for source in SOURCES if any(name[0] in heavy for name in imports_of(source))}
    assert users == {("models", "training")}


def test_the_command_and_the_pipeline_load_no_heavy_library():
    script = (
        "import sys, eegsieve; from eegsieve.service.cli import build_app; build_app();"
        "eegsieve.Pipeline(eegsieve.Montage.from_labels(['Fp1', 'O1'], 250));"
        "print({'tensorflow', 'keras', 'mne', 'sklearn', 'matplotlib', 'pandas', 'brainflow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_every_folder_of_source_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {"eegsieve", *(".".join(("eegsieve", *source.parent.parts)) for source in SOURCES)}


def test_every_public_name_can_be_imported():
    assert [getattr(eegsieve, name).__name__ for name in eegsieve.__all__] == dir(eegsieve)
