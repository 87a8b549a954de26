"""The manual says what is so: its snippets run, its figures hold and its docstrings are whole."""

import doctest
import inspect
import json
import re
import shlex
import tomllib
from pathlib import Path

import nbformat
import pytest

import workbench as wb
from workbench import cli, figures, widgets

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOT_PUBLIC = {"on_sea", "on_part"}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", text_of(page), re.M | re.S)
    return [code for tag, code in fenced if tag == language]


def commands(page):
    """The arguments of each ``workbench`` command that a page shows."""
    lines = "".join(blocks(page, "sh") + blocks(page, "")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("workbench ")]


def public_callables():
    for module in (wb, figures, widgets):
        for name in module.__all__:
            found = getattr(module, name)
            if not inspect.isclass(found):
                yield found
            elif not issubclass(found, Exception):
                yield found
                own = [n for n in vars(found) if not n.startswith("_") and n not in NOT_PUBLIC]
                yield from filter(inspect.isroutine, (getattr(found, n) for n in own))


def undocumented(function):
    """The arguments that have no entry, with a description, in a NumPy-style docstring."""
    sections = re.findall(
        r"^(?:Parameters|Attributes)\n-+\n(.*?)(?=^\w+\n-+$|\Z)",
        inspect.getdoc(function) or "",
        re.M | re.S,
    )
    heads = re.findall(r"^(\S[^:\n]*)(?::.*)?\n {4}\S", "".join(sections), re.M)
    described = set(re.findall(r"\w+", " ".join(heads)))
    return set(inspect.signature(function).parameters) - described - {"self"}


def test_every_public_argument_is_described():
    lacking = {each.__qualname__: undocumented(each) for each in public_callables()}
    assert {"assess", "section", "Detector.hazard", "Barrier.from_signal"} < set(lacking)
    assert not {name: arguments for name, arguments in lacking.items() if arguments}


def test_an_argument_that_is_only_mentioned_is_not_described():
    def example(depth, speed, width):
        """Uses ``speed``.

        Parameters
        ----------
        depth
            Metres, unlike the width.

        Returns
        -------
        width
            Metres.
        """

    assert undocumented(example) == {"speed", "width"}


@pytest.mark.slow
def test_the_readmes_python_gives_what_it_shows():
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.testfile(str(ROOT / "README.md"), False, optionflags=flags, encoding="utf-8")
    assert result.attempted and not result.failed
    assert not blocks("README.md", "python")  # Only a block with prompts is run.


@pytest.mark.slow
def test_the_commands_of_the_readme_and_the_tutorial_run(tmp_path, monkeypatch, capsys):
    """They are run as written, on a smaller problem, and give what the tutorial says to read."""
    monkeypatch.chdir(tmp_path)
    first, *others = steps = commands("docs/tutorial.md")
    assert commands("README.md") and all(step in steps for step in commands("README.md"))
    assert cli.main(first) == 0

    scenario = Path("my-strait/scenario.toml")
    small = {"along_nodes": 3, "across_nodes": 31, "depth_nodes": 6, "slots": 6, "levels": 1}
    easy = {"level_sigma_db": 0, "slow_sigma_db": 0, "source_level_db": 140, "frequency_hz": 150}
    easy |= {"band_km": 1}
    scenario.write_text(wb.load_scenario(scenario, **small, **easy).to_toml(), encoding="utf-8")
    Path("my-strait/array.csv").write_text(blocks("docs/tutorial.md", "text")[0], encoding="utf-8")
    for step in others:
        assert cli.main(step) == 0, step

    printed = " ".join(capsys.readouterr().out.split())
    for words in ("Certified: every crossing is detected at least", "The margin is"):
        assert words in text_of("docs/tutorial.md") and words in printed
    for name in ("report.html", "sensors.csv", "sensors.gpx"):
        assert Path("my-strait/plan", name).is_file()
    safer = json.loads(Path("my-strait/safer/summary.json").read_text(encoding="utf-8"))
    assert safer["designs"][safer["recommended"]]["margin_db"] >= 3


def test_the_tutorial_quotes_the_example_as_it_is():
    example = tomllib.loads(text_of("workbench/scenario/built_in/strait.toml"))
    quoted = tomllib.loads("".join(blocks("docs/tutorial.md", "toml")))
    assert quoted.pop("state")[0].items() <= example["state"][0].items()
    assert quoted and all(keys.items() <= example[table].items() for table, keys in quoted.items())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_commands_parse_and_the_files_that_it_cites_exist(page):
    for arguments in commands(page):
        assert cli._parser().parse_args(arguments).command
    cited = re.findall(r"\b(?:tests|benchmarks|tools|workbench)/[\w/]+\.py\b", text_of(page))
    assert not [path for path in cited if not (ROOT / path).is_file()]


def test_the_closed_form_figures_are_those_printed(munk):
    q, sharp, detector = munk.budget / 6, munk.truncation(), munk.detector
    table = text_of("docs/validation.md").partition("### ")[0].replace("−", "-")
    for figure in (
        f"{munk.budget * 1e3:.3f} × 10⁻³; {q * 1e3:.3f} × 10⁻³",
        f"{detector.detection_threshold(q):.3f} dB; {munk.requirement:.4f}",
        f"{sharp.cutoff_db:.3f} dB; {sharp.margin:+.4f}",
        f"{sharp.delta * 1e4:.3f} × 10⁻⁴",
        f"{munk.truncation(taper_db=3).delta * 1e4:.2f} × 10⁻⁴",
        f"{detector.exact_false_alarm_probability(q) / q:.3f}",
    ):
        assert f"| {figure}" in table


def test_every_numbered_result_of_the_paper_has_a_row():
    rows = [line.split("|")[1] for line in text_of("docs/paper.md").splitlines() if line[:1] == "|"]
    listed = {name.strip() for row in rows for name in row.split(",")}
    counts = {"Eq.": 15, "Theorem": 2, "Corollary": 1, "Proposition": 2, "Remark": 2}
    assert {f"{kind} {n + 1}" for kind, count in counts.items() for n in range(count)} <= listed


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/0*.ipynb")), ids=lambda p: p.stem)
def test_a_notebook_teaches(path):
    prose = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"]
    assert "You will learn" in prose[0] and "paper" in prose[0]
    assert any("$$" in text for text in prose)
    exercises = "\n".join(prose[-2:]).partition("## Things to try")[2]
    assert len(re.findall(r"^\d\. ", exercises, re.M)) in (2, 3)
