"""MkDocs' hooks: the pages that lie outside docs/, the files that pages link to, and the docstrings."""

import inspect
import os
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
OUTSIDE = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md", "CHANGELOG.md": "CHANGELOG.md"}
MODULES = "methods stop functions metrics tracking plot compat compat.sklearn compat.optuna"
LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+")


def on_files(files: Any, config: Any) -> Any:
    """Links lead to files in the repository. Here they lead to those files' pages."""
    pages = {"reference.md": "\n".join(reference())}

    def relinked(path: Path) -> str:
        def address(link: re.Match[str]) -> str:
            linked = Path(os.path.normpath(path.parent / link[0])).relative_to(ROOT).as_posix()
            if linked.startswith("docs/") or linked in OUTSIDE:
                return OUTSIDE.get(linked, linked.removeprefix("docs/"))
            text = (ROOT / linked).read_text("utf-8")
            pages[f"source/{linked}.md"] = f"# {linked}\n\n````{Path(linked).suffix[1:]}\n{text}````\n"
            return f"source/{linked}.md"

        return LINK.sub(address, path.read_text("utf-8"))

    for file in files.documentation_pages():
        file.content_string = relinked(Path(file.abs_src_path))
    for name, page in OUTSIDE.items():
        pages[page] = relinked(ROOT / name)
    for page, text in pages.items():
        files.append(File.generated(config, page, content=text))
    return files


def reference() -> Iterator[str]:
    """Yield the lines of a page with every public name."""
    yield "# Docstrings"
    for title in ["cpso", *(f"cpso.{name}" for name in MODULES.split())]:
        module = import_module(title)
        yield f"\n## `{title}`"
        for name in module.__all__:
            if callable(thing := getattr(module, name)):
                yield from entry("###", name, thing)


def entry(level: str, name: str, thing: Any) -> Iterator[str]:
    """Docstrings are aligned as plain text, so they are shown as that."""
    yield f"\n{level} `{name}`\n"
    if inspect.isfunction(thing) or (inspect.isclass(thing) and inspect.isfunction(thing.__init__)):
        signature = inspect.signature(thing)
        plain = [
            each.replace(annotation=each.empty)
            for each in signature.parameters.values()
            if each.name != "self"
        ]
        yield f"`{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}`\n"
    summary, _, rest = (inspect.getdoc(thing) or "").partition("\n\n")
    yield summary + (f"\n\n```text\n{rest}\n```" if rest else "")
    for member, value in vars(thing).items() if inspect.isclass(thing) else ():
        if not member.startswith("_") and (inspect.isroutine(value) or isinstance(value, property)):
            yield from entry("####", f"{name}.{member}", getattr(value, "__func__", value))
