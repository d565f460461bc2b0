"""MULCH+ and two heuristics on DyGLib's benchmark, for one data set."""

from typing import Any

import numpy as np
import pandas as pd

import mulch
from mulch._margins import SCORE_MARGIN, first_best
from mulch.analysis.choice import PLUS
from mulch.metrics.ranking import NEGATIVES
from mulch.models.parts.sharing import shared_steps
from mulch.pipeline.planning.config import Config, RankingStudy, job_seed, ranking_study
from mulch.pipeline.planning.sources import obtain

_BY_CHOICE = "MULCH+ by choice"
_COLUMNS = ["sender", "receiver", "time"]


def tables(config: Config) -> dict[str, pd.DataFrame]:
    study = ranking_study()
    dataset = config.dataset
    # Not through our reader, which leaves out self loops: the benchmark scores them.
    rows = pd.read_csv(obtain(dataset.files[0], config.download))
    rows = rows[[dataset.read[column] for column in _COLUMNS]].set_axis(_COLUMNS, axis=1)
    first_cut, second_cut = rows.time.quantile(study.cuts)
    early = rows[rows.time <= first_cut]
    history = rows[rows.time <= second_cut]
    validation = history.drop(early.index)
    test = rows.drop(history.index)

    found: list[tuple[Any, ...]] = []
    settings = None
    for run in range(study.seeds):
        seed = job_seed(config.seed, dataset.name, "ranking", run)
        train = _without_held_out_nodes(early, rows, study.held_out_nodes, seed)
        events = mulch.events_with_twins(train, time_unit=dataset.read["time_unit"])
        with shared_steps():
            settings = (
                _chosen(study, events, validation, early, seed) if settings is None else settings
            )
            model = _model(settings, seed).fit(events)
        # As in DyGLib, EdgeBank's memory lacks the training events of the held-out nodes.
        scorers: dict[str, tuple[Any, Any]] = {
            "MULCH+": (model, None),
            _BY_CHOICE: (model, None),
            "Recency": (mulch.Recency(), None),
            "EdgeBank": (mulch.EdgeBank(), pd.concat([train, validation])),
        }
        for name, (scorer, shown) in scorers.items():
            result = mulch.link_ranking(
                scorer,
                test,
                history,
                shown=shown,
                mrr=run == 0 and name != _BY_CHOICE,
                random_state=seed,
                score="choice" if name == _BY_CHOICE else "intensity",
            )
            found += [
                (name, run, kind, result.average_precision[kind], result.auc[kind], result.mrr)
                for kind in NEGATIVES
            ]
    ours = pd.DataFrame(found, columns=["model", "seed", "negatives", "precision", "auc", "mrr"])
    about = {"dataset": dataset.name, "title": dataset.title}
    return {
        "ranking": ours.assign(**about, test_rows=len(test), settings=_in_words(settings or {})),
        "ranking_published": _published(study, dataset.name).assign(**about),
    }


def _in_words(settings: dict[str, Any]) -> str:
    words = {"rhythm": "a weekly rhythm", "n_blocks": "{} blocks", "max_refine": "{} sweeps"}
    changes = [words.get(name, f"{name} = {{}}").format(value) for name, value in settings.items()]
    return ", ".join(changes) or "no change"


def _without_held_out_nodes(
    early: pd.DataFrame, rows: pd.DataFrame, share: float, seed: int
) -> pd.DataFrame:
    everyone, later = (
        np.unique(part[["sender", "receiver"]]) for part in (rows, rows.drop(early.index))
    )
    held_out = np.random.default_rng(seed).choice(later, int(share * len(everyone)), replace=False)
    return early[~early.sender.isin(held_out) & ~early.receiver.isin(held_out)]


def _model(settings: dict[str, Any], seed: int) -> mulch.MULCH:
    return mulch.MULCH(random_state=seed).set_params(**PLUS | settings).for_validation()


def _chosen(
    study: RankingStudy,
    events: mulch.Events,
    validation: pd.DataFrame,
    early: pd.DataFrame,
    seed: int,
) -> dict[str, Any]:
    def precision(settings: dict[str, Any]) -> float:
        model = _model(settings, seed).fit(events)
        result = mulch.link_ranking(model, validation, early, mrr=False, random_state=seed)
        return float(np.mean(list(result.average_precision.values())))

    best: int = first_best(list(map(precision, study.candidates)), SCORE_MARGIN)
    return study.candidates[best]


def _published(study: RankingStudy, name: str) -> pd.DataFrame:
    figures = {**study.published.get(name, {}), "EdgeBank": study.edgebank_reference.get(name, ())}
    rows = [
        (model, kind, *(value if model == "best" else (value, model)))
        for model, values in figures.items()
        for kind, value in zip(NEGATIVES, values, strict=False)
    ]
    return pd.DataFrame(rows, columns=["model", "negatives", "percent", "holder"])
