"""Runs as HDF5 groups. docs/results.md describes the layout."""

import hashlib
import json
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from raptorsim.arguments.values import printable
from raptorsim.errors import InputError
from raptorsim.model.matrix import ParityCheckMatrix
from raptorsim.results.points import RatelessPoint, point_of
from raptorsim.results.run import Run
from raptorsim.results.tally import CODE_COLUMNS, Tally
from raptorsim.simulation.experiment import Experiment
from raptorsim.simulation.span import NEAR_ML_WORK
from raptorsim.traffic.experiment import GoodputExperiment

FORMAT = "raptorsim results"
FORMAT_VERSION = 4
# A file stays at the oldest version that holds its experiments, so that older releases read it. These are the
# settings, modulations and channels that versions 1 to 3 added, and the last revision that each knows.
_OLDER_VERSIONS = (
    "command modulation channel esn0_db iterations schedule decoding stall k first_bits max_bits step inputs levels "
    "precode matrix revision seed code_seed codes bpsk qpsk 16qam 64qam 256qam 1024qam 4096qam awgn rayleigh",
    "probability rice_factor demapping rule scale offset crc rounds coarse_bits interleaver base_graph first_rate "
    "stream_version stages base decks bec block bsc rician",
    "constellation mcs mcs_table mcs_choice demapper snr_error row_order bits cold_start own_channel decoder "
    "8psk 16apsk 32apsk iterative_min_sum",
)
_LAST_REVISIONS = (3, 3, 4)

_TOTALS = ("frames", "iterations", "edge_updates", "decode_seconds")
_OPTIONAL = ("efficiency_de", "published_efficiency")
_STUDIES = "raptorsim_studies"
_MATRIX_PARTS = ("indptr", "indices", "punctured")


def start_file(file: h5py.File) -> None:
    _set_attributes(file, {"format": FORMAT, "format_version": 1})
    file.create_group("experiments")
    file.create_group("matrices")


def check_format(file: h5py.File) -> None:
    if not np.array_equal(_attribute(file, "format") if "format" in file.attrs else "", FORMAT):
        raise InputError("is an HDF5 file of another program, not a raptorsim results file")
    if (version := _attribute(file, "format_version")) > FORMAT_VERSION:
        raise InputError(f"has format version {version}, newer than {FORMAT_VERSION}: upgrade raptorsim")


def write_run(file: h5py.File, run: Run) -> None:
    experiment, experiments = run.experiment, file["experiments"]
    if (version := _version_for(experiment)) > file.attrs["format_version"]:
        file.attrs["format_version"] = version
    order = len(experiments)
    if experiment.key in experiments:
        order = experiments[experiment.key].attrs["order"]
        del experiments[experiment.key]
    group = experiments.create_group(experiment.key)
    attributes, datasets = _attributes(run), _datasets(run)
    point = point_of([run])
    summary = {name: value for name, value in point.to_json().items() if isinstance(value, int | float | list)}
    checksum = _checksum(attributes, datasets)
    _set_attributes(group, {**summary, **attributes, **_additions(run), "order": order, "checksum": checksum})
    if run.study is not None and _digest(run.study) not in file.require_group(_STUDIES):
        file[_STUDIES][_digest(run.study)] = _text(run.study)
    if isinstance(point, RatelessPoint):
        datasets |= {f"attempts/{name}": getattr(point.curves, name) for name in ("overhead", "fer", "ber")}
        datasets["attempts/bits"] = experiment.attempts
    for name, values in datasets.items():
        group[name] = values
    if (matrix := experiment.code.matrix) and matrix.digest not in file["matrices"]:
        group = file["matrices"].create_group(matrix.digest)
        _set_attributes(group, {"n": matrix.n, "name": matrix.name})
        for name in _MATRIX_PARTS:
            group[name] = getattr(matrix, name)


def _version_for(experiment: Experiment) -> int:
    settings, modulation = experiment.settings, experiment.link.modulation
    names = {*settings, *[settings["channel"]] * ("own_channel" not in settings)}
    names |= {modulation.name} if modulation.is_named else set()
    # What older settings could not yet say.
    later = {
        "iterative_min_sum": settings.get("rule") == "min-sum" and "demapping" in settings,
        "short_crc": settings.get("crc", 16) < 16,
        "third_mcs_table": settings.get("mcs_table") == 3,
        "probabilities": modulation.probabilities is not None,
        "coinciding_points": len(np.unique(modulation.amplitudes)) < len(modulation.amplitudes),
    }
    names |= {name for name, is_used in later.items() if is_used}
    for version, (added, last_revision) in enumerate(zip(_OLDER_VERSIONS, _LAST_REVISIONS, strict=True), 1):
        if not (names := names - {*added.split()}) and experiment.revision <= last_revision:
            return version
    return FORMAT_VERSION


def read_runs(file: h5py.File) -> list[Run]:
    """In the order in which they were first saved. Any error but InputError means damage."""
    matrices = {digest: _read_matrix(_member(file, f"matrices/{digest}")) for digest in _member(file, "matrices")}
    groups = [_member(file, f"experiments/{key}") for key in _member(file, "experiments")]
    groups.sort(key=lambda group: _attribute(group, "order"))
    study = cache(partial(_read_study, file))
    return [_read_run(group, matrices, study) for group in groups]


def _read_run(group: h5py.Group, matrices: dict[str, ParityCheckMatrix], study: Callable[[str], str]) -> Run:
    value = partial(_attribute, group)
    settings = json.loads(value("settings"))
    kind = GoodputExperiment if settings["command"] == "goodput" else Experiment
    experiment, record = kind.from_settings(settings, value("name"), matrices.__getitem__), kind.record
    records = np.rec.fromarrays([_array(group, f"records/{name}") for name in record.names or ()], dtype=record)
    by_code = np.column_stack([_array(group, f"codes/{name}") for name in CODE_COLUMNS])
    if experiment.is_rateless:
        by_attempt = np.stack([_array(group, f"attempts/{name}") for name in kind.attempt_columns], axis=-1)
    else:
        by_attempt = Tally.empty(experiment).by_attempt
    added = {name: json.loads(value(name)) for name in ("notes", "capacity_estimate") if name in group.attrs}
    demapped = value("demapper_updates") if "demapper_updates" in group.attrs else None
    near_ml = tuple(value(name) for name in NEAR_ML_WORK if name in group.attrs)
    run = Run(
        experiment,
        Tally(*map(value, _TOTALS), np.array(records, record), by_code, by_attempt, demapped, near_ml),  # type: ignore[call-arg]
        value("n"),
        value("stopped"),
        pooled=bool(value("pooled")),
        versions=json.loads(value("versions")),
        notes=dict(added.get("notes", {})),
        study=study(value("study")) if "study" in group.attrs else None,
        capacity=tuple(added["capacity_estimate"]) if "capacity_estimate" in added else None,
        **{name: value(name) for name in _OPTIONAL if name in group.attrs},
    )
    if _checksum(_attributes(run), _datasets(run)) != value("checksum") or not group.name.endswith(experiment.key):
        raise ValueError(f"the checksum of {group.name} does not match")
    return run


def _read_study(file: h5py.File, digest: str) -> str:
    if _digest(text := _array(file, f"{_STUDIES}/{digest}").decode()) != digest:  # type: ignore[attr-defined]
        raise ValueError("the checksum of a study does not match")
    return text


def _read_matrix(group: h5py.Group) -> ParityCheckMatrix:
    indptr, indices, punctured = (_array(group, name) for name in _MATRIX_PARTS)
    return ParityCheckMatrix(_attribute(group, "n"), indptr, indices, punctured, printable(_attribute(group, "name")))


def _attributes(run: Run) -> dict[str, Any]:
    return {
        "command": run.experiment.command,
        "name": run.experiment.code.name,
        "settings": json.dumps(run.experiment.settings, sort_keys=True),
        "seed": run.experiment.seeds.seed,
        "versions": json.dumps(run.versions),
        "n": run.n,
        "stopped": run.stopped,
        "pooled": int(run.pooled),
        **{name: getattr(run.tally, name) for name in _TOTALS},
        **{name: getattr(run, name) for name in _OPTIONAL if getattr(run, name) is not None},
    }


def _additions(run: Run) -> dict[str, Any]:
    """Outside the checksum, which older releases verify. HDF5 has one of its own for attributes."""
    values = {
        "demapper_updates": run.tally.demapper_updates,
        **dict(zip(NEAR_ML_WORK, run.tally.near_ml_work, strict=False)),
        "notes": json.dumps(run.notes) if run.notes else None,
        "study": None if run.study is None else _digest(run.study),
        "capacity_estimate": run.capacity and json.dumps(run.capacity),
    }
    return {name: value for name, value in values.items() if value is not None}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _datasets(run: Run) -> dict[str, NDArray[Any]]:
    tally = run.tally
    datasets = {f"records/{name}": tally.records[name] for name in run.experiment.record.names or ()}
    datasets |= {f"codes/{name}": tally.by_code[:, i] for i, name in enumerate(CODE_COLUMNS)}
    if run.experiment.is_rateless:
        datasets |= {
            f"attempts/{name}": tally.by_attempt[..., i] for i, name in enumerate(run.experiment.attempt_columns)
        }
    return datasets


def _checksum(attributes: dict[str, Any], datasets: dict[str, NDArray[Any]]) -> str:
    """Of all that results are derived from, but for the name, which a user may well edit."""
    digest = hashlib.sha256(json.dumps({**attributes, "name": ""}, sort_keys=True).encode())
    for name in sorted(datasets):
        digest.update(datasets[name].astype("<i8").tobytes())
    return digest.hexdigest()


def _set_attributes(group: h5py.Group, values: dict[str, Any]) -> None:
    for name, value in values.items():
        group.attrs[name] = _text(value) if isinstance(value, str) else value


def _text(value: str) -> NDArray[Any]:
    """HDF5 guards an attribute of fixed length with a checksum, and one of variable length with nothing."""
    text = value.encode(errors="replace")
    return np.array(text, h5py.string_dtype("utf-8", max(1, len(text))))


def _attribute(group: h5py.Group, name: str) -> Any:
    value = group.attrs[name]
    return value.decode() if isinstance(value, bytes) else value.item() if isinstance(value, np.generic) else value


def _member(group: h5py.Group, path: str) -> Any:
    for name in path.split("/"):
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise ValueError(f"{path} is missing")
        group = group[name]
    return group


def _array(group: h5py.Group, path: str) -> NDArray[Any]:
    dataset = _member(group, path)
    if dataset.external or dataset.is_virtual or dataset.nbytes > 1000 * dataset.id.get_storage_size():
        raise ValueError(f"{path} does not hold its data")
    return dataset[()]
