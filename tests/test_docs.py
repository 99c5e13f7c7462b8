"""The manual's examples run, and what it names exists.

`sh` and `pycon` blocks run here. `shell` blocks install things or start servers, and are covered
by `.ci/run` and by the cluster's tests.
"""

import doctest
import inspect
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from support import COMMAND, ROOT, not_on_windows, random_bytes

import elision

DOCS = ROOT / "docs"
PAGES = {path.name: path for path in ROOT.glob("*.md")}
PAGES |= {path.relative_to(DOCS).as_posix(): path for path in DOCS.rglob("*.md")}
TUTORIALS = [name for name in sorted(PAGES) if "/start-" in name]


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name, kind):
    return "".join(re.findall(rf"^```{kind}\n(.*?)^```", text_of(name), re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize("name", [name for name in sorted(PAGES) if blocks(name, "pycon")])
def test_python_examples_give_what_they_show(name):
    examples = doctest.DocTestParser().get_doctest(blocks(name, "pycon"), {}, name, name, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def run_commands(pages, folder):
    (folder / "photo.jpg").write_bytes(random_bytes(40_000))
    script = "".join(blocks(name, "sh") for name in pages)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command, environment = ["bash", "-e", "-c", script], dict(os.environ, PATH=path)
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_tutorials_run_in_one_folder_in_any_shell(tmp_path, monkeypatch):
    """They use only what PowerShell has too, and redirect nothing but text."""
    monkeypatch.chdir(tmp_path)
    lines = "".join(blocks(name, "sh") for name in TUTORIALS).splitlines()
    assert len(TUTORIALS) >= 5
    for line in lines:
        line, _, report = line.partition(" > ")
        assert not re.search(r"[|&;<>,\\']|[$`]", re.sub(r'"[^"$`]*"', "", line))
        assert not report or line.endswith("--json")
        program, *arguments = (word.strip('"') for word in shlex.split(line, posix=False))
        if program in ("mkdir", "cp"):
            {"mkdir": os.mkdir, "cp": shutil.copy}[program](*arguments)
            continue
        command = {"elision": COMMAND, "python": [sys.executable]}[program]
        done = subprocess.run([*command, *arguments], capture_output=True)
        assert done.returncode == ("--check" in arguments), done.stderr
        assert "filecmp" not in line or done.stdout.strip() == b"True"
        if report:
            # This is how Windows PowerShell saves it.
            Path(report).write_text(done.stdout.decode(), encoding="utf-16")


@not_on_windows("POSIX shell")
@pytest.mark.parametrize(
    "name", [name for name in sorted(PAGES) if blocks(name, "sh") and name not in TUTORIALS]
)
@pytest.mark.quick("README.md", "commands.md", "dna/pools.md", "repair/repair.md")
def test_commands_succeed(name, tmp_path):
    done = run_commands([name], tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", sorted(PAGES))
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r"\]\(([\w./-]+)(?:#([\w-]+))?\)", text_of(name)):
        page = PAGES[name].parent / target
        assert page.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [slug.replace(" ", "-") for slug in slugs]


def test_the_reference_has_every_public_name():
    names = [*elision.__all__, *elision.bounds.__all__, *elision.channels.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", text_of("api.md"))] == []


def test_each_public_name_stands_once_in_the_pages_by_use():
    pages = [text_of(name) for name in PAGES if name.endswith(("/python.md", "reference.md"))]
    listed = re.findall(r"^\.\. auto\w+:: elision\.(\w+)$", "".join(pages), re.MULTILINE)
    assert sorted(listed) == elision.__all__


def test_the_overview_names_only_real_parameters():
    checked = 0
    for name, arguments in re.findall(r"`(\w+)\(([^`]*)\)`", text_of("api.md")):
        value = getattr(elision, name, getattr(elision.channels, name, None))
        if callable(value):
            named = set(re.findall(r"(?:^|, )([a-z_]+)", arguments))
            assert named <= set(inspect.signature(value).parameters), name
            checked += 1
    assert checked > 40


def test_the_command_reference_is_the_generated_one():
    page = runpy.run_path(str(ROOT / "docs/tools/commands.py"))["page"]()
    assert text_of("commands.md") == page, "run `make docs`"


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_notebook_runs_and_prints_what_it_shows(capsys):
    import matplotlib

    matplotlib.use("agg")
    notebook = nbformat.read(ROOT / "docs/codes/paper.ipynb", as_version=4)
    nbformat.validate(notebook)
    names = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
            shown = "".join(output.get("text", "") for output in cell.outputs)
            assert capsys.readouterr().out == shown
    assert len(names["plt"].get_fignums()) >= 3
    names["plt"].close("all")


def test_the_citation_has_the_packages_version():
    assert f"\nversion: {elision.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_map_of_the_paper_names_real_files_and_tests():
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    page = text_of("codes/constructions.md")
    assert [name for name in re.findall(r"`(test_\w+)`", page) if f"def {name}(" not in tests] == []
    assert all((ROOT / "src/elision" / name).exists() for name in re.findall(r"`(\S+\.py)`", page))


def test_the_stated_limits_are_within_reach_and_nearly_tight():
    for make, k in (
        (lambda k: elision.KeyedCode(k, 4, key=1), 32_000),
        (lambda k: elision.AdversarialCode(k, 2), 16_000),
        (lambda k: elision.AdversarialCode(k, 3), 730),
        (lambda k: elision.ScreenedCode(k, 2), 16_000),
        (lambda k: elision.ScreenedCode(k, 3), 660),
        (lambda k: elision.ExplicitCode(k, 2, unique_hash="multilevel"), 470),
    ):
        assert f"k = {k:,}" in text_of("limits.md")
        assert make(k).affordable
        assert not make(k + k // 20).affordable


@not_on_windows("wheels of the packets' peers")
def test_the_script_redraws_every_picture(tmp_path):
    subprocess.run([sys.executable, ROOT / "docs/tools/plots.py", tmp_path], check=True)
    drawn = {path.relative_to(tmp_path) for path in tmp_path.rglob("*.png")}
    assert drawn == {path.relative_to(DOCS) for path in DOCS.rglob("*.png")}
