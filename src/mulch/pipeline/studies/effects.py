"""The effects of traits: a published table, traits drawn by chance, and a known effect."""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import mulch
from mulch.analysis.effects.columns import columns_of
from mulch.analysis.effects.estimate import Sample
from mulch.analysis.effects.formula import parse
from mulch.analysis.effects.setting import Setting
from mulch.events.container import Events
from mulch.pipeline.planning.benchmarks import EffectsStudy, Network, benchmarks
from mulch.pipeline.planning.config import Config, job_seed
from mulch.pipeline.studies.networks import enron_staff
from mulch.pipeline.studies.networks.real import events_of

Row = dict[str, Any]

_EXAMPLE = "enron_staff"
_MOST_RECIPIENTS = 5
_ERRORS = ("classical", "dyadic")
_SAMPLE = 500_000  # pairs at risk, where many estimates are made
_SIMULATED_NODES = 60


def tables(config: Config) -> dict[str, pd.DataFrame]:
    study, name = benchmarks().effects, str(config.io.network)
    network = benchmarks().network(name)
    rng = np.random.default_rng(job_seed(config.seed, name, "effects"))
    with warnings.catch_warnings(action="ignore", category=mulch.DataWarning):
        rows = list(_coin_tosses(events_of(network), study.tosses, rng))
        if name == _EXAMPLE:
            rows += _example(network, study)
        if name == study.networks[-1]:
            rows += [row for _ in range(study.simulated) for row in _known(study.true_effect, rng)]
    return {"effects": pd.DataFrame(rows).assign(network=name)}


def _rows(table: pd.DataFrame, **about: Any) -> list[Row]:
    return table.reset_index().assign(**table.attrs, **about).to_dict("records")


def _example(network: Network, study: EffectsStudy) -> Iterator[Row]:
    events = enron_staff.events(network.paths(), _MOST_RECIPIENTS)
    staff = enron_staff.traits(network.paths())
    traits = pd.DataFrame(
        {
            "Legal": staff.department == "Legal",
            "Trading": staff.department == "Trading",
            "Junior": staff.seniority == "Junior",
            "Female": staff.gender == "Female",
        }
    )
    terms = [f"receive({name})" for name in traits]
    terms += [f"send({one}):receive({other})" for one, other in product(traits, repeat=2)]
    shared = [f"send({name}):receive({name})" for name in traits]
    formula = " + ".join(terms)
    history = mulch.auto_fit(events, 1)
    for column, model in enumerate((None, history)):
        table = mulch.effects(events, formula, traits, model=model, given="sender").loc[shared]
        published = [study.published[name][column] for name in traits]
        about = {"trait": traits.columns, "published": published, "n_staff": len(traits)}
        yield from _rows(table, case="example", history=bool(model), **about)
    table = mulch.effects(events, formula, traits, model=history, given="sender", max_pairs=_SAMPLE)
    yield from _rows(table.loc[shared], case="sampled", history=True, trait=traits.columns)


def _coin_tosses(events: Events, n_tosses: int, rng: np.random.Generator) -> Iterator[Row]:
    setting = Setting.of(events, None)
    terms = parse("same(coin) + receive(coin)")
    for model in (None, mulch.auto_fit(events, 1)):
        any_coins = pd.DataFrame({"coin": np.ones(len(setting.traits), bool)})
        sample = Sample.of(
            setting, columns_of(terms, setting.events, any_coins, {}), model, _SAMPLE, 0
        )
        for _ in range(n_tosses):
            coins = pd.DataFrame({"coin": rng.random(len(setting.traits)) < 0.5})
            columns = columns_of(terms, setting.events, coins, {})
            for errors in _ERRORS:
                table = sample.estimate(columns, errors)
                yield from _rows(table, case="chance", history=bool(model), errors=errors, truth=0)


def _known(effect: float, rng: np.random.Generator) -> Iterator[Row]:
    """Pairs repeat and reply, and within a team all their rates are exp(effect) times as high."""
    teams = pd.Series(rng.integers(2, size=_SIMULATED_NODES))

    def model_with(factors: Any) -> mulch.MULCH:
        alpha = factors[:, :, None] * [0.25, 0.2, 0, 0, 0, 0]
        shapes = np.ones((2, 2, 1))
        return mulch.MULCH.from_parameters(0.002 * factors, alpha, shapes, [1], labels=teams)

    events = model_with(np.exp(effect * np.eye(2))).simulate(100, rng)
    traits = teams.to_frame("team")
    # Over the long run, a factor on all rates also raises the share of events that are set off.
    children = 0.25 + 0.2
    in_the_long_run = effect + np.log((1 - children) / (1 - children * np.exp(effect)))
    for model, truth in ((None, in_the_long_run), (model_with(np.ones((2, 2))), effect)):
        table = mulch.effects(events, "same(team)", traits, model=model, max_pairs=_SAMPLE // 5)
        yield from _rows(table, case="known", history=bool(model), truth=truth)
