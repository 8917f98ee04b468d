"""The models that are shipped with asna."""

from __future__ import annotations

import re
from pathlib import Path

from asna.model.names import suggestion
from asna.output.files import write_file
from asna.runtime.errors import UsageError
from asna.runtime.resources import shipped

# By suffix; a tree has its title in its first sentence or label.
_TITLES = {".sam": r'(?m)^model "(.*)"', ".dft": r"// (.*?)\.", ".xml": r"<label>(.*)</label>"}
_FILE_READ = re.compile(r'(?:data|column|load)\(\\?"([\w.]+)')  # in a model, or in the JSON of a notebook

MODELS = tuple(f"*{suffix}" for suffix in _TITLES)
_MODELS_AND_NOTEBOOKS = (*MODELS, "*.ipynb")


def _files(patterns: tuple[str, ...]) -> dict[str, Path]:
    folder = shipped("examples")
    return {path.stem: path for pattern in patterns for path in sorted(folder.glob(pattern))}


def example_path(name: str, patterns: tuple[str, ...]) -> Path:
    files = _files(patterns)
    if Path(name).stem not in files:
        remedy = suggestion(name, files) or "`asna examples` lists them"
        raise UsageError(f"there is no example '{name}'; {remedy}")
    return files[Path(name).stem]


def example_titles() -> dict[str, str]:
    """By name."""
    titles = {}
    for name, path in _files(_MODELS_AND_NOTEBOOKS).items():
        title = re.search(_TITLES[path.suffix], path.read_text("utf-8")) if path.suffix in _TITLES else None
        titles[name] = title[1] if title else "A Jupyter notebook"
    return titles


def copy_example(name: str, place: Path) -> list[Path]:
    """Copies it to a file or into a folder, with the files that it reads. No other text is overwritten."""
    source = example_path(name, _MODELS_AND_NOTEBOOKS)
    target = place / source.name if place.is_dir() else place
    contents = {target: source.read_bytes()}
    for file in _FILE_READ.findall(source.read_text("utf-8")):
        contents[target.with_name(file)] = source.with_name(file).read_bytes()
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise UsageError(f"{path} exists and differs from the example; move it, or choose another place with -o")
    for path, content in contents.items():
        write_file(path, content)
    return list(contents)
