"""The code in the README and the docs runs, and gives the results that it states.

A block states a result in an `assert`, or in a comment behind a `print` or a bare expression. That comment
is what is shown, with `...` for any text. After "about", each number need only round to the comment's.
"""

import ast
import contextlib
import io
import re
import sys
import tokenize
from decimal import Decimal
from pathlib import Path

import pytest

import cpso

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    *(ROOT / f"{page}.md" for page in ("README", "CONTRIBUTING", "CHANGELOG")),
    *sorted((ROOT / "docs").glob("*.md")),
]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
SKETCH = re.compile(r"^```py\n(.*?)^```", re.MULTILINE | re.DOTALL)  # needs what no test has, and is not run
NUMBER = r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?"
ROUGH = re.compile(r"about \W*\d|about [\[({]")
OPTIONAL = ("numba", "distributed", "pandas", "pyswarms", "pyswarm", "optuna", "sklearn")


def name(path):
    return path.name


def agrees(shown, stated):
    """Whether what was shown is what was stated, but for spaces and the kind of quotes."""
    rough = stated.startswith("about ")
    shown, stated = (
        " ".join(text.replace('"', "'").split()) for text in (shown, stated.removeprefix("about "))
    )
    numbers = re.findall(NUMBER, stated) if rough else []
    texts = re.split(NUMBER, stated) if rough else [stated]
    pattern = f"({NUMBER})".join(re.escape(text).replace(r"\.\.\.", ".*?") for text in texts)
    found = re.fullmatch(pattern.replace(r"\ ", " ?").replace(r"\[", r"\[ ?").replace(r"\]", r" ?\]"), shown)
    return bool(found) and all(
        abs(Decimal(got) - wanted) <= Decimal("0.5").scaleb(wanted.as_tuple().exponent)
        for got, wanted in zip(found.groups(), map(Decimal, numbers), strict=True)
    )


def names_in(node):
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)} - {"print", "cpso", "np"}


def is_print(node):
    return isinstance(node, ast.Call) and getattr(node.func, "id", None) == "print"


def claims(block):
    """Return the results that comments state, by the last line of their statements; refuse unchecked ones."""
    tokens = tokenize.generate_tokens(io.StringIO(block).readline)
    comments = {
        token.start[0]: token.string.lstrip("# ") for token in tokens if token.type == tokenize.COMMENT
    }
    tree, stated = ast.parse(block), {}
    asserts = [node for node in ast.walk(tree) if isinstance(node, ast.Assert)]
    for node in tree.body:
        comment = comments.get(node.end_lineno, "")
        if isinstance(node, ast.Expr):
            shows = is_print(node.value) or not isinstance(node.value, ast.Call)
            if ROUGH.match(comment) or (
                shows and re.search(r"\d|\.\.\.|^(True|False|None|['\"\[{])", comment)
            ):
                stated[node.end_lineno] = comment
    for node in filter(is_print, ast.walk(tree)):
        assert node.end_lineno in stated or any(names_in(node) & names_in(check) for check in asserts), (
            f"nothing checks `{ast.unparse(node)}`: state what it shows in a comment behind it, or assert it"
        )
    for line, comment in comments.items():
        checked = line in stated or any(check.lineno <= line <= check.end_lineno for check in asserts)
        assert checked or not ROUGH.match(comment), f"nothing checks `# {comment}`: print it, or assert it"
    return stated


def run_block(block, namespace):
    stated = claims(block)
    for node in ast.parse(block).body:
        if node.end_lineno not in stated:
            exec(compile(ast.Module([node], []), "<page>", "exec"), namespace)
            continue
        with contextlib.redirect_stdout(io.StringIO()) as output:
            value = eval(compile(ast.Expression(node.value), "<page>", "eval"), namespace)
        shown = output.getvalue() if is_print(node.value) else repr(value)
        assert agrees(shown, stated[node.end_lineno]), (
            f"`{ast.unparse(node)}` shows {shown!r}, but its comment says {stated[node.end_lineno]!r}"
        )


@pytest.fixture
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.mark.usefixtures("_elsewhere")
@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=name)
def test_a_pages_code_gives_what_it_states(page):
    namespace = {"__name__": "page"}
    for block in BLOCK.findall(page.read_text("utf-8")):
        try:
            run_block(block, namespace)
        except ModuleNotFoundError as error:
            if error.name not in OPTIONAL:
                raise
            pytest.skip(f"the rest of the page needs {error.name}")


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_code_that_is_not_run_states_no_result(page):
    for block in SKETCH.findall(page.read_text("utf-8")):
        assert not re.search(r"^\s*assert |# about |print\(.*#.*\d", block, re.MULTILINE), block


@pytest.mark.parametrize(
    ("block", "fault"),
    [
        ("x = 1\nprint(x)", "nothing checks"),
        ("x, y = 1, 2\nprint(x)  # the first\nassert y == 2", "nothing checks"),
        ("x = 1  # about 1", "nothing checks"),
        ("for x in [1]:\n    print(x)  # 1", "nothing checks"),
        ("print(12)  # 1", "its comment says"),
        ("print({'a': 5.06})  # about {'a': 5.0}", "its comment says"),
        ("print({'b': 5.0})  # about {'a': 5.0}", "its comment says"),
        ("x = -1.0\nx  # about 1.0", "its comment says"),
    ],
)
def test_a_false_or_unchecked_claim_is_caught(block, fault):
    with pytest.raises(AssertionError, match=fault):
        run_block(block, {})


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in cpso.__all__ if not re.search(rf"`(cpso\.)?{name}\b", page)] == []
