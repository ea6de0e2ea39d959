"""Each command: options in, tables out. Each imports only what it needs."""

import json as json_module
import logging
import re
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import raptorsim as rs
from raptorsim.errors import InputError
from raptorsim.formats.containers.source import file_named
from raptorsim.report.text import as_csv
from raptorsim.system.files import check_writable, write_atomically

# Past these, a table only says where to find the commands.
_MOST_COMMANDS, _LONGEST_COMMAND = 12, 400
# Of BER against overhead, in one figure.
_MOST_CURVES = 12

_log = logging.getLogger(__name__)


def simulate(
    out: str | None = None,
    no_de: bool = False,
    no_plot: bool = False,
    json: bool = False,
    **options: Any,
) -> None:
    from raptorsim.report.figure import check_figure_path

    results = _results_path(out, "simulate", _load_code(options))
    figure = results.with_name(re.sub(r"\.(h5|hdf5?)$", "", results.name) + ".png")
    if not no_plot:
        check_figure_path(figure)
    points = rs.simulate(out=results, density_evolution=not no_de, progress=True, **options)
    print_points(points, json)
    _say_saved("results", results, json)
    if not no_plot:
        kind = "overhead" if points[0].mean_inactivations is None else "extra-symbols"
        rs.plot(points, figure, "auto" if points[0].goes_by_throughput or len(points) > _MOST_CURVES else kind)
        _say_saved("figure", figure, json)


def ber(out: str | None = None, json: bool = False, **options: Any) -> None:
    from raptorsim.report.simulation_tables import ber_row, results_text

    results, shown = _results_path(out, "ber", _load_code(options)), list[rs.BerPoint]()

    def show_row(point: rs.BerPoint) -> None:
        print(ber_row(point) if shown else results_text([point]), flush=True)
        shown.append(point)

    at_the_end = json or "target_fer" in options
    points = rs.ber(out=results, progress=True, on_point=None if at_the_end else show_row, **_with_ebn0(options))
    if at_the_end:
        print_points(points, json)
    _say_saved("results", results, json)


def goodput(out: str | None = None, json: bool = False, **options: Any) -> None:
    from raptorsim.traffic.trace import with_trace

    results = _results_path(out, "goodput", _load_code(options := with_trace(options)))
    print_points(rs.goodput(out=results, progress=True, **options), json)
    _say_saved("results", results, json)
    if "timeline" in options:
        _say_saved("figure", options["timeline"], json)


def analyze(
    out: str | None = None, plot: str | None = None, multi_edge: bool = False, json: bool = False, **options: Any
) -> None:
    from raptorsim.report.analysis_tables import analysis_text, ensemble_text
    from raptorsim.report.figure import check_figure_path

    if out is not None:
        _check_json_path(out, options)
    if plot is not None:
        check_figure_path(plot)
    _load_code(options, "--dist, --ensemble, --matrix or --code")
    points = rs.analyze(tunnel=plot is not None, **options)
    ensembles = [point.ensemble for point in points if point.ensemble] if multi_edge else []
    if multi_edge and not ensembles:
        _log.info("L(r, x) and R(x) cannot hold this code's graph, so --multi-edge adds nothing")
    content = [point.to_json() for point in points]
    for entry, ensemble in zip(content, ensembles, strict=False):
        entry["ensemble"] = ensemble.to_json()
    if json:
        print(_dumped(points=content))
    else:
        print(f"# {points[0].code}, {points[0].link}\n# {_analysis_method(options)}")
        print("\n\n".join([analysis_text(points), *map(ensemble_text, ensembles)]))
    if plot is not None:
        rs.plot_tunnel(points, plot)
        _say_saved("figure", plot, json)
    if out is not None:
        write_atomically(out, (_dumped(points=content) + "\n").encode())
        _say_saved("results", out, json)


def optimize(json: bool = False, **options: Any) -> None:
    from raptorsim.report.analysis_tables import analysis_text, distribution_text, ensemble_text
    from raptorsim.report.simulation_tables import results_text

    result = rs.optimize(progress=True, **options)
    design = result.distribution or result.ensemble
    assert design is not None
    if json:
        found = {"design": design.to_json(), "stopped": result.stopped}
        simulated = [point.to_json() for point in result.simulated]
        print(_dumped(points=[point.to_json() for point in result.points], simulated=simulated, **found))
    else:
        print(f"# {design.command}")
        if isinstance(design, rs.Distribution):
            print(f"# precode {'from a base graph' if design.base else design.precode}\n{distribution_text(design)}")
        else:
            print(ensemble_text(design))
        print(f"\n{analysis_text(result.points)}")
        if result.simulated:
            print(f"\n# on frames and a code that the search never saw\n{results_text(result.simulated)}")
    if result.stopped != "finished":
        _log.info("the search ended early (%s); this is the best design so far", result.stopped)
    if result.path is not None:
        _say_saved("design", result.path, json)


def run(study: str, json: bool = False, **options: Any) -> None:
    done = rs.run(study, progress=True, **options)
    if options.get("dry_run"):
        print(_dumped(points=list(map(asdict, done.planned))) if json else _plan_text(done))
        return
    print_points([point for own in done.points.values() for point in own], json)
    for what, path in [("results", done.out), *(("written", path) for path in done.written)]:
        _say_saved(what, path, json)


def show(files: list[str], **forms: bool) -> None:
    from raptorsim.api.reproduce import commands_of
    from raptorsim.report.simulation_tables import results_text

    if len(forms) > 1:
        raise InputError("give --{} or --{}, not both".format(*(name.removesuffix("s") for name in forms)))
    points: list[Any] = rs.load_results(files)
    studies = list(dict.fromkeys(point.study for point in points if point.study))
    points += rs.required_snrs(points)
    if "csv" in forms:
        print(as_csv([point.to_json() for point in points]))
    elif "json" in forms:
        print(_as_json(points))
    elif "latex" in forms:
        from raptorsim.report.latex import results_latex

        # Beside its result, the points of a search are of no use to a paper.
        print(results_latex([p for p in points if isinstance(p, rs.TargetPoint) or "target_fer" not in p.notes]))
    elif "study" in forms:
        if not studies:
            raise InputError("no study made these points; --command gives the commands that do")
        print(f"\n# {'-' * 20} another study, or another version of it\n".join(studies))
    elif "commands" in forms:
        print("\n".join(line for file in files for line in commands_of(file)))
    else:
        print(results_text(points, hashes=True), flush=True)
        lines = ["--study prints the study"] if studies else [line for file in files for line in commands_of(file)]
        if len(lines) > _MOST_COMMANDS or any(len(line) > _LONGEST_COMMAND for line in lines):
            lines = ["--command prints the commands"]
        print("".join(f"# again    {line.removeprefix('# ')}\n" for line in lines), end="")


def plot(files: list[str], out: str, **options: Any) -> None:
    rs.plot(rs.load_results(files), out, **options)
    _say_saved("figure", out, json=False)
    if "data" in options:
        _say_saved("data", options["data"], json=False)


def merge(files: list[str], out: str, json: bool = False) -> None:
    print_points(rs.merge(files, out), json)
    _say_saved("results", out, json)


def replay(json: bool = False, **options: Any) -> None:
    from raptorsim.report.simulation_tables import replay_text

    result = rs.replay(**_with_ebn0(options))
    print(_as_json([result]) if json else replay_text(result))


def convert(source: str, out: str, **options: Any) -> None:
    rs.convert(source, out, **options)
    _say_saved("written", out, json=False)


def inspect(source: str, out: str | None = None, json: bool = False, **options: Any) -> None:
    from raptorsim.report.facts import facts_text

    facts = rs.inspect_file(source, **options)
    if out is not None:
        if facts["kind"] != "constellation":
            raise InputError(f"--out draws a constellation, and this is a {facts['kind']}")
        rs.plot_constellation(rs.load_modulation(source), out)
    print(_dumped(**facts) if json else facts_text(facts))
    if out is not None:
        _say_saved("figure", out, json)


def export(**options: Any) -> None:
    _load_code(options)
    for path in rs.export(**options):
        _say_saved("written", path, json=False)


def presets(json: bool = False) -> None:
    designs = [rs.load_distribution(name) for name in rs.preset_names()]
    if json:
        print(_dumped(presets=[design.to_json() for design in designs]))
        return
    for design in designs:
        snr = "" if design.design_esn0_db is None else f"Es/N0 {design.design_esn0_db:g} dB"
        points = design.modulation or "any"
        link = f"{points if isinstance(points, str) else 'its own':7} {snr:14} demapping {design.demapping:9}"
        print(f"{design.name:16} {link} precode {'base' if design.base else design.precode!s:8} {design.source}")


def print_points(points: list[Any], json: bool) -> None:
    from raptorsim.report.simulation_tables import results_text

    print(_as_json(points) if json else results_text(points), flush=True)


def _plan_text(study: "rs.Study") -> str:
    rows = [
        f"{'done' if p.done else 'to do':5}  {p.frames:9}  {p.experiment[:8]}  {p.run}, {p.point}"
        for p in study.planned
    ]
    missing = sum(not point.done for point in study.planned)
    return "\n".join([f"# {missing} of {len(rows)} points to do, with the frames that {study.out} has", *rows])


def _with_ebn0(options: dict[str, Any]) -> dict[str, Any]:
    if options.get("ebn0") is True:
        if "snr" not in options:
            raise InputError("--ebn0 needs values in dB, such as --ebn0 1:0.5:3")
        options["ebn0"] = options.pop("snr")
    return options


def _load_code(options: dict[str, Any], choices: str = "--dist, --matrix or --code") -> str:
    """Puts values in the place of `options`' sources, since the code's name is needed first. Gives that name."""
    from raptorsim.api.parts import loaded

    parts = loaded(options)
    options.clear()
    options.update(parts)
    if not (chosen := [parts[name] for name in ("matrix", "ensemble", "dist", "code") if name in parts]):
        raise InputError(f"give a code: {choices}")
    return chosen[0].strip().lower() if isinstance(chosen[0], str) else str(chosen[0].name)


def _analysis_method(options: dict[str, Any]) -> str:
    from raptorsim.analysis.engine.decoding import Goal

    goal = Goal(**{name: options[name] for name in ("iterations", "target_ber") if name in options})
    return f"density evolution of {options.get('decoding', 'joint')} flooding to {goal}"


def _check_json_path(out: str, options: dict[str, Any]) -> None:
    target = check_writable(out)
    files = [file_named(options[name]) for name in ("dist", "ensemble", "precode", "matrix") if name in options]
    if Path(out).suffix.lower() != ".json" or any(Path(file).resolve() == target for file in files if file):
        raise InputError("--out must name a .json file that is not an input")


def _results_path(out: str | None, command: str, name: str) -> Path:
    if out is None:
        out = f"results/{command}_{re.sub(r'[^A-Za-z0-9_.-]', '_', name)[:80]}.h5"
    check_writable(out)
    return Path(out)


def _say_saved(what: str, path: str | Path, json: bool) -> None:
    if json:
        _log.info("%s: %s", what, path)
    else:
        print(f"{what}: {path}")


def _as_json(points: Iterable[Any]) -> str:
    return _dumped(points=[point.to_json() for point in points])


def _dumped(**content: Any) -> str:
    return json_module.dumps(content, allow_nan=False)
