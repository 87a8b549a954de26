"""The ``workbench`` command. Each subcommand imports what it needs, so help is instant."""

import argparse
import atexit
import gc
import os
import sys
import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from workbench._version import __version__
from workbench.errors import InputError, WorkbenchWarning
from workbench.runtime.folders import WriteError

if TYPE_CHECKING:
    from workbench.barrier.model import Barrier
    from workbench.study.run import Study

BAD_INPUT, INTERRUPTED = 2, 130
_OBJECTIVE = ("objective", "alpha", "failures", "state")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand and return the exit status."""
    arguments = _parser().parse_args(argv)
    atexit.register(gc.freeze)  # Or Python spends a second collecting garbage on its way out.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", WorkbenchWarning)
            warnings.showwarning = lambda text, *_, **__: print(f"warning: {text}", file=sys.stderr)
            return arguments.command(arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, WriteError) else BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except MemoryError:
        print(
            "error: out of memory. Use fewer sites, or fewer nodes under [grid].", file=sys.stderr
        )
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="workbench",
        description="Place hydrophones, share out a false-alarm budget, and prove the barrier.",
    )
    parser.add_argument("--version", action="version", version=f"barrier-workbench {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="design and certify a barrier")
    _add_scenario(run, "results")
    _add_design(run)
    run.set_defaults(command=_run)

    plan = commands.add_parser("plan", help="find the fewest sensors certified in every state")
    _add_scenario(plan, "results")
    plan.add_argument(
        "--margin-db", type=float, metavar="DB", help="be certified for a source this much quieter"
    )
    plan.add_argument(
        "--spare",
        dest="failures",
        action="store_const",
        const=1,
        help="be certified with any one sensor lost; the same as --failures 1",
    )
    plan.add_argument("--max-sensors", type=int, default=24, metavar="N", help="default: 24")
    _add_design(plan, objective=False)
    plan.set_defaults(command=_plan)

    assess = commands.add_parser("assess", help="certify an array that you already have")
    _add_scenario(assess, "results")
    assess.add_argument(
        "--design", required=True, metavar="FILE", help="a table of sensors, such as sensors.csv"
    )
    assess.add_argument(
        "--retune", action="store_true", help="share the alarm budget again, and list each change"
    )
    assess.add_argument(
        "--dead",
        action="extend",
        nargs="+",
        default=[],
        metavar="SITE",
        help="sensors to leave out",
    )
    _add_design(assess)
    assess.set_defaults(command=_assess)

    sweep = commands.add_parser("sweep", help="run a study for every combination of some keys")
    _add_scenario(sweep, "sweep")
    sweep.add_argument(
        "--vary",
        action="extend",
        nargs="+",
        default=[],
        metavar="KEY=V1,V2",
        help="a key and its values, such as sensors=4,6,8 or state=winter,summer",
    )
    sweep.add_argument("--cases", metavar="FILE.csv", help="a table with one case to a row")
    sweep.add_argument("--notebook", metavar="FILE.ipynb", help="default: the study notebook")
    where = sweep.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="cases at once; default: one a core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the cases on a Dask cluster")
    sweep.add_argument("--quiet", action="store_true", help="show no progress")
    sweep.set_defaults(command=_sweep)

    verify = commands.add_parser("verify", help="check that a results folder proves its verdict")
    verify.add_argument(
        "certificate", metavar="DIR", help="a results folder, or one certificate.nc"
    )
    verify.set_defaults(command=_verify)

    init = commands.add_parser("init", help="copy the notebooks and example scenarios to work on")
    init.add_argument("folder")
    init.set_defaults(command=_init)
    return parser


def _add_scenario(command: argparse.ArgumentParser, out: str) -> None:
    command.add_argument("scenario", help="a TOML file, or a built-in name: munk, strait")
    command.add_argument("--out", default=out, metavar="DIR", help=f"default: {out}")
    command.add_argument(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="KEY=VALUE",
        help="change a scenario key, such as sensors=8 or state.winter.noise_db=72",
    )


def _add_design(command: argparse.ArgumentParser, objective: bool = True) -> None:
    """The flags that stand for keys of the scenario's ``[design]`` table."""
    add = command.add_argument
    if objective:
        add("--objective", choices=["nominal", "lcvar", "worst"], help="what to maximise")
        add("--alpha", type=float, help="the tail probability of lcvar")
        add("--state", help="the ocean state of the nominal objective")
    add("--failures", type=int, choices=[0, 1], help="lost sensors to survive")
    add("--time-limit", dest="time_limit_s", type=float, metavar="SECONDS", help="for each search")
    add("--quiet", action="store_true", help="show no progress")


def _pairs(texts: Sequence[str], flag: str) -> list[tuple[str, str]]:
    pairs = []
    for text in texts:
        key, equals, value = text.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"{flag} takes KEY=VALUE, such as sensors=8; got '{text}'.")
        pairs.append((key.strip(), value))
    return pairs


def _overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    from workbench.scenario.overrides import parse_value

    return {key: parse_value(text) for key, text in _pairs(arguments.set, "--set")}


def _barrier(arguments: argparse.Namespace, *flags: str) -> "Barrier":
    """The scenario's barrier, with ``--set`` and the flags for keys of ``[design]``."""
    from workbench.scenario.load import load_scenario

    overrides = _overrides(arguments)
    for key in (*flags, "time_limit_s"):
        if getattr(arguments, key) is not None:
            overrides[f"design.{key}"] = getattr(arguments, key)
    scenario = load_scenario(arguments.scenario, **overrides)

    from workbench.runtime.compiled import compile_ahead

    compile_ahead()

    from workbench.barrier.model import Barrier

    return Barrier(scenario)


def _report(arguments: argparse.Namespace, work: Callable[..., "Study"]) -> int:
    """Make a study with ``work(progress=...)``, save it and print it."""
    from workbench.report.folder import save_study, writable_folder
    from workbench.report.text import earlier_results, summary_text

    folder = writable_folder(arguments.out)
    if earlier := earlier_results(folder):
        print(f"{folder} holds {earlier}, which this run will replace.", file=sys.stderr)
    study = work(progress=False if arguments.quiet else None)
    save_study(study, folder)
    replaced = f"Replaced {earlier}.\n" * bool(earlier)
    print(f"{summary_text(study)}\n\n{replaced}Open {folder / 'report.html'}")
    return INTERRUPTED if study.interrupted else 0


def _run(arguments: argparse.Namespace) -> int:
    barrier = _barrier(arguments, *_OBJECTIVE)

    from workbench.study.run import run_study

    return _report(arguments, partial(run_study, barrier))


def _plan(arguments: argparse.Namespace) -> int:
    barrier = _barrier(arguments)

    from workbench.study.planning import plan

    aims = {key: getattr(arguments, key) for key in ("margin_db", "failures", "max_sensors")}
    return _report(arguments, partial(plan, barrier, **aims))


def _assess(arguments: argparse.Namespace) -> int:
    barrier = _barrier(arguments, *_OBJECTIVE)

    from workbench.study.own_array import keep_table, read_design, retune, sized_for, without
    from workbench.study.run import run_study

    design = without(read_design(barrier, arguments.design), arguments.dead)
    barrier = sized_for(barrier, design)
    if copy := keep_table(Path(arguments.design).expanduser(), Path(arguments.out).expanduser()):
        print(f"{arguments.design} will be replaced, so it is kept as {copy}.", file=sys.stderr)
    if arguments.retune:
        return _report(arguments, partial(retune, barrier, design))
    return _report(arguments, partial(run_study, barrier, designs={"moored": design}))


def _sweep(arguments: argparse.Namespace) -> int:
    from workbench.sweeps.axes import split_values, sweep_axes

    vary = {}
    for key, text in _pairs(arguments.vary, "--vary"):
        if key in vary:
            raise InputError(f"--vary names {key} twice; give it once.")
        vary[key] = split_values(key, text)
    if vary:
        sweep_axes(vary, None)  # Refuses a grid that is too large before the slow imports.

    # Where JupyterLab has installed it, nbformat would spend two seconds importing this parser of
    # web addresses. It is optional, and a sweep has no use for it.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from workbench.sweeps.run import sweep

    results = sweep(
        arguments.scenario,
        vary,
        out=arguments.out,
        cases=arguments.cases,
        fixed=_overrides(arguments),
        notebook=arguments.notebook,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        progress=False if arguments.quiet else None,
    )
    done, total = int((results["status"] == "done").sum()), results["status"].size
    print(f"{done} of {total} cases done. Open {Path(arguments.out, 'sweep.csv')} or sweep.nc.")
    return 0 if done == total else 1


def _verify(arguments: argparse.Namespace) -> int:
    from workbench.certificate.verify import InvalidProofError
    from workbench.study.verification import verify_study

    try:
        words = verify_study(arguments.certificate)
    except InvalidProofError as error:
        print(f"rejected: {error}", file=sys.stderr)
        return 1
    print("\n".join(textwrap.fill(line, 92) for line in words.splitlines()))
    return 0


def _init(arguments: argparse.Namespace) -> int:
    from workbench.starter import copy_starter

    written, kept = copy_starter(Path(arguments.folder))
    print(f"Wrote {len(written)} files in {arguments.folder}.")
    if kept:
        print(f"Left as they were: {', '.join(path.name for path in kept)}.")
    print("Edit scenario.toml and type `workbench plan scenario.toml`, or open the notebooks.")
    return 0
