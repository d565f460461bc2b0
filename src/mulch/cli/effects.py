"""`mulch effects`: each effect alone and beyond the history, side by side."""

import sys
import warnings
from argparse import Namespace
from typing import Any

import pandas as pd

from mulch.analysis.choice import auto_fit
from mulch.analysis.effects.plan import planned
from mulch.analysis.effects.setting import Setting
from mulch.analysis.effects.survey import Survey, survey
from mulch.cli.inputs import load_model, read
from mulch.cli.progress import progress_bar
from mulch.cli.tables import pairs_of, traits_of
from mulch.errors import DataWarning, InputError


def surveyed(arguments: Namespace) -> Survey:
    if arguments.nodes is None and not arguments.pairs:
        raise InputError("give a table of traits with --nodes, or of ties with --pairs")
    model = None if arguments.model is None else load_model(arguments)
    events = read(arguments, arguments.file, model)
    traits = traits_of(arguments, events)
    times = arguments.enters, arguments.leaves
    setting = Setting.of(events, traits, pairs_of(arguments, events), arguments.given, *times)
    plan = planned(setting, arguments.terms, reserved=times)
    with progress_bar(n_steps=2) as progress:
        progress("fitting the history")
        model = model or auto_fit(events, 1, match_count=False, random_state=arguments.seed)
        progress("estimating the effects")
        result = survey(plan, model, arguments.errors, arguments.seed)
    for doubt in result.doubts:
        warnings.warn(doubt, DataWarning, stacklevel=1)
    for separation in result.separations:
        print(separation.sentence(), file=sys.stderr)
    for names, reason in result.plan.skipped_by_reason():
        print(f"Left out {names}: {reason}.", file=sys.stderr)
    if not result.plan.columns:
        return result
    alone, beyond = result.alone.attrs, result.beyond.attrs
    print(
        f"The history has the weight κ = {beyond['kappa']:.2f}, and takes the log-likelihood per "
        f"event from {alone['log_likelihood_per_event']:.3f} to "
        f"{beyond['log_likelihood_per_event']:.3f}. Effects are associations, on a log scale.",
        file=sys.stderr,
    )
    return result


def side_by_side(result: Survey) -> pd.DataFrame:
    parts = [result.alone.add_prefix("alone_"), result.beyond.add_prefix("beyond_")]
    return pd.concat(parts, axis=1).reset_index()


def separations(result: Survey) -> list[dict[str, Any]]:
    return [
        {
            "term": own.column.name,
            "value": own.value,
            "share_of_pairs": own.share,
            "p_value": own.p_value,
        }
        for own in result.separations
    ]
