"""What each command of `mulch` does. Each returns its result, and the same as text."""

import atexit
import os
import shutil
import subprocess
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

import mulch
from mulch._compute import first_compilation
from mulch._files import write_text
from mulch.cli.inputs import load_model, read, read_test_and_history
from mulch.cli.parser import as_flags
from mulch.errors import DataWarning, InputError
from mulch.events.container import Events
from mulch.events.units import format_length
from mulch.home import workflow_folder
from mulch.report.text import to_csv

Outcome = tuple[dict[str, Any], str]

_PYTHON = (sys.executable, "-P")  # without -P, a random.py in the user's folder would be run
_RUN_FILES = {"model": "json", "blocks": "csv", "report": "html"}


def describe(arguments: Namespace) -> Outcome:
    events = read(arguments, arguments.file, quiet=True)
    result = {
        "events": len(events),
        "nodes": len(events.nodes),
        "active_pairs": int(np.count_nonzero(events.coded.pairs.counts())),
        "network": events.network,
        "sessions": len(events.durations),
        "start": events.start,
        "end": events.end,
        "time_unit": events.time_unit,
        "resolution": events.resolution,
        "reading": events.reading._asdict(),
    }
    return result, (
        f"{as_flags(events.reading)}\n{len(events):,} events on {len(events.nodes):,} nodes and "
        f"{result['active_pairs']:,} pairs, with a resolution of "
        f"{format_length(events.resolution, events.time_unit)}."
    )


def fit(arguments: Namespace) -> Outcome:
    from mulch.autofit import PLUS
    from mulch.report.analysis import analyse, title
    from mulch.report.fit_report import fit_report, outlook

    folder = Path(arguments.out)
    paths = {name: folder / f"{name}.{kind}" for name, kind in _RUN_FILES.items()}
    if any(part.is_file() for part in (folder, *folder.parents)):
        raise InputError(f"--out {folder} is a file or inside one; give a folder")
    _refuse_overwriting(arguments, *paths.values())
    first_compilation.meanwhile = _compile_ahead
    events = read(arguments, arguments.file)
    model = mulch.MULCH(
        timescales="auto" if arguments.timescales in (None, ["auto"]) else arguments.timescales,
        excitations=arguments.excitations,
        max_refine=arguments.max_refine,
        random_state=arguments.seed,
        **({} if arguments.plain else PLUS),
    )
    with tqdm(disable=None, leave=False, mininterval=0, bar_format="{desc} [{elapsed}]") as bar:

        def progress(step: str) -> None:
            bar.set_description_str(step, refresh=False)
            bar.update()

        analysis = analyse(events, model, arguments.blocks, arguments.delta, progress)
        progress("writing the report")
        page = fit_report(analysis, Path(arguments.file).name, arguments.warnings)

    model, lead = analysis.model, analysis.versus_chip
    model.save(paths["model"])
    write_text(paths["blocks"], to_csv(_blocks_table(model)))
    write_text(paths["report"], page)
    result = {
        "reading": events.reading._asdict(),
        "n_blocks": model.n_blocks,
        "timescales": model.timescales_,
        "log_likelihood": model.log_likelihood_,
        "converged": model.converged_,
        "stop_reason": model.stop_reason_,
        "spectral_radius": model.spectral_radius_,
        "validation": analysis.validation.to_dict("records"),
        "held_out": analysis.held_out[:2].to_dict("records"),
        "recency": analysis.held_out.iloc[2].to_dict(),
        "versus_chip": lead._asdict(),
        "files": {name: str(path) for name, path in paths.items()},
    }
    scales = ", ".join(format_length(scale, events.time_unit) for scale in model.timescales_)
    ours, chip = analysis.held_out.log_likelihood[:2]
    return result, (
        f"{title(model)} with K = {model.n_blocks}; timescales {scales}.\n"
        f"{outlook(analysis)}\n"
        f"Held-out log-likelihood per event: {ours:.3f} (CHIP: {chip:.3f}; 95% interval of the "
        f"difference: {lead.low:.3f} to {lead.high:.3f}).\n"
        f"Wrote {', '.join(map(str, paths.values()))}."
    )


def score(arguments: Namespace) -> Outcome:
    if arguments.history and arguments.split is not None:
        raise InputError("give --history or --split, not both")
    model = load_model(arguments)
    history: Events | None = None
    if arguments.history:
        test, history = read_test_and_history(arguments, model)
    else:
        test = read(arguments, arguments.file, model)
    if arguments.split is not None:
        history, test = test.split(arguments.split)
    if model.window_ and test.times[0] < model.window_[1] and test.end > model.window_[0]:
        message = "these events overlap the model's training period, so the score is not held out"
        warnings.warn(message, DataWarning, stacklevel=1)
    value = model.score(test, history)
    result = {"log_likelihood_per_event": value, "events": len(test)}
    return result, f"Log-likelihood per event: {value:.4f}, over {len(test):,} events."


def predict(arguments: Namespace) -> Outcome:
    _refuse_overwriting(arguments, arguments.out)
    model = load_model(arguments)
    events = read(arguments, arguments.file, model)
    start = (
        np.nextafter(events.sessions()[-1].end, np.inf)
        if arguments.window_start is None
        else arguments.window_start
    )
    links = model.predict_links(
        events,
        start,
        arguments.window,
        arguments.top,
        cascades=not arguments.frozen,
        n_simulations=arguments.simulations,
        random_state=arguments.seed,
    )
    window = format_length(events.length(arguments.window), events.time_unit)
    print(f"Predicted over a window of {window}.", file=sys.stderr)
    return _rows(arguments, "links", links)


def forecast(arguments: Namespace) -> Outcome:
    _refuse_overwriting(arguments, arguments.out)
    model = load_model(arguments)
    events = read(arguments, arguments.file, model)
    table = model.forecast(
        events, arguments.window, arguments.level, arguments.simulations, arguments.seed
    )
    window, total = format_length(events.length(arguments.window), events.time_unit), table.iloc[0]
    print(
        f"Expect {total.expected:,.0f} events in the next {window}, and between {total.low:,} and "
        f"{total.high:,} in {arguments.level:.0%} of the simulations.",
        file=sys.stderr,
    )
    return _rows(arguments, "forecast", table)


def simulate(arguments: Namespace) -> Outcome:
    _refuse_overwriting(arguments, arguments.out)
    model = load_model(arguments)
    duration = arguments.duration
    if duration is None:
        if model.window_ is None:
            raise InputError("this model has no training period; give --duration")
        duration = model.window_[1] - model.window_[0]
    cap = {} if arguments.max_events is None else {"max_events": arguments.max_events}
    history = read(arguments, arguments.history, model) if arguments.history else None
    events = model.simulate(duration, arguments.seed, history=history, **cap)
    length = format_length(events.duration, events.time_unit)
    origin = f"the end of {arguments.history}" if arguments.history else "an empty history"
    print(f"Drew {len(events):,} events over {length}, from {origin}.", file=sys.stderr)
    return _rows(arguments, "events", events.to_frame())


def motifs(arguments: Namespace) -> Outcome:
    from mulch.metrics.motifs import SECOND_EVENTS, THIRD_EVENTS

    events = read(arguments, arguments.file)
    counts = mulch.count_motifs(
        events, arguments.delta, collapse_duplicates=not arguments.keep_duplicates
    )
    rows, columns = ([f"{a}->{b}" for a, b in order] for order in (SECOND_EVENTS, THIRD_EVENTS))
    result = {"delta": events.length(arguments.delta), "counts": counts}
    legend = "The first event is 1->2; the row gives the second and the column the third."
    return result, f"{legend}\n{pd.DataFrame(counts, rows, columns).to_string()}"


def reproduce(arguments: Namespace) -> Outcome:
    """Completes a conf/ first, for the user to edit: the working folder's, or else this one's."""
    home, folder = workflow_folder(), Path(arguments.directory or ".").resolve()
    conf = folder / "conf" if (folder / "conf").is_dir() else Path("conf").resolve()
    for origin in (Path("conf"), home / "conf"):
        for source in [*origin.rglob("*.yaml"), *origin.glob("*.csv")]:
            if not (target := conf / source.relative_to(origin)).exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
    options = ["--snakefile", home / "Snakefile", "--directory", folder, "--cores", arguments.cores]
    code = subprocess.call(
        [*_PYTHON, "-m", "snakemake", *map(str, options), *arguments.rest],
        stdout=sys.stderr if arguments.json else None,
        env={**os.environ, "MULCH_CONF": str(conf), "PYTHONSAFEPATH": "1"},
    )
    done = f"Done; see {Path(arguments.directory or '.') / 'results'}/."
    text = "snakemake failed; see its messages above." if code else done
    return {"exit_code": code, "results": str(folder / "results")}, text


def _compile_ahead() -> None:
    if (os.cpu_count() or 1) > 1:
        command = [*_PYTHON, "-m", "mulch.cli.compile_ahead"]
        atexit.register(subprocess.Popen(command, stderr=subprocess.DEVNULL).terminate)


def _blocks_table(model: Any) -> pd.DataFrame:
    table = model.labels_.reset_index()
    if model.network_ != "two_mode":
        return table
    return table.assign(
        node=[name for _, name in table.node], mode=[mode for mode, _ in table.node]
    )


def _refuse_overwriting(arguments: Namespace, *paths: Path | str | None) -> None:
    for path in filter(None, paths):
        if Path(path).exists() and not arguments.force:
            raise InputError(
                f"{path} exists; choose another --out, or give --force to overwrite it"
            )


def _rows(arguments: Namespace, name: str, table: pd.DataFrame) -> Outcome:
    if arguments.out:
        if Path(arguments.out).suffix.lower() in (".xlsx", ".parquet", ".json", ".gz", ".zip"):
            raise InputError(f"--out {arguments.out}: the rows are written as CSV; end it in .csv")
        write_text(arguments.out, to_csv(table))
        return {
            "rows": len(table),
            "file": arguments.out,
        }, f"Wrote {len(table):,} rows to {arguments.out}."
    return ({name: table.to_dict("records")}, "") if arguments.json else ({}, to_csv(table))
