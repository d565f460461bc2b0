"""The sentences and the table of "Which traits matter"."""

from typing import Any

import numpy as np
import pandas as pd

from mulch.analysis.effects.columns import Column
from mulch.analysis.effects.survey import CLEAR, Survey


def factors(survey: Survey) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Alone and beyond the history: the factors on the rate, for a step of `unit` in each term."""
    units = np.array([_unit(column, survey) for column in survey.plan.columns])
    labels = [
        name if unit == 1 else f"{name}, per {unit:g}"
        for name, unit in zip(survey.alone.index, units, strict=True)
    ]

    def of(effects: pd.DataFrame) -> pd.DataFrame:
        logarithms = effects[["estimate", "low", "high"]].mul(units, axis=0).clip(-50, 50)
        table = logarithms.map(np.exp).assign(is_clear=effects.p_adjusted < CLEAR, unit=units)
        return table.set_axis(labels)

    assert survey.beyond is not None
    return of(survey.alone), of(survey.beyond)


def factors_table(alone: pd.DataFrame, beyond: pd.DataFrame) -> pd.DataFrame:
    cells = [[_cell(row) for row in own.itertuples()] for own in (alone, beyond)]
    return pd.DataFrame({"Term": alone.index, "Alone": cells[0], "Beyond the history": cells[1]})


def _cell(row: Any) -> str:
    if np.isnan(row.low):
        return f"{_short(row.estimate)} (no interval)"
    return f"{_short(row.estimate)} ({_short(row.low)} to {_short(row.high)}){' *' * row.is_clear}"


def sentences(survey: Survey, beyond: pd.DataFrame) -> list[str]:
    """For the separations, and the effects that are clear beyond the history, strongest first."""
    rows = zip(survey.plan.columns, beyond.itertuples(), strict=True)
    clear = [(column, row) for column, row in rows if row.is_clear]
    clear.sort(key=lambda both: -abs(np.log(both[1].estimate)))
    finite = [_sentence(column, survey, _short(row.estimate), row.unit) for column, row in clear]
    return [separation.sentence() for separation in survey.separations] + finite


def _short(factor: float) -> str:
    return f"{float(f'{factor:.3g}'):,g}"


def _is_measure(column: Column, survey: Survey) -> bool:
    first = column.factors[0]
    if (
        len(column.factors) > 1
        or not first.is_trait
        or first.kind == "same"
        or first.level is not None
    ):
        return False
    return not pd.api.types.is_bool_dtype(survey.plan.setting.traits[first.name])


def _unit(column: Column, survey: Survey) -> float:
    """For a measure such as age: a round step near its standard deviation."""
    if not _is_measure(column, survey):
        return 1
    trait = survey.plan.setting.traits[column.factors[0].name].dropna()
    return float(np.ptp(trait)) if trait.nunique() == 2 else float(f"{trait.std():.1g}")


def _sentence(column: Column, survey: Survey, factor: str, unit: float) -> str:
    kind, name, level, reference, _ = column.factors[0]
    rate = f"{factor} times as often as the history alone would suggest"
    is_undirected = survey.plan.setting.events.network == "undirected"
    verb = "take part" if is_undirected or kind == "sum" else kind
    if len(column.factors) > 1 or not column.factors[0].is_trait:
        return f"Each unit of {column.name} goes with events {rate}."
    if kind == "same":
        pairs = f"with the same {name}" if level is None else f"whose {name} is {level}"
        return f"Nodes {pairs} deal with each other {rate}, compared with other pairs."
    if kind == "difference":
        return (
            f"For every {unit:g} that their {name} differs, two nodes deal with each other {rate}."
        )
    if _is_measure(column, survey):
        return f"For every {unit:g} more in {name}, nodes {verb} {rate}."
    others = "the others" if reference is None else f"those with {reference}"
    return f"Nodes whose {name} is {level or 'true'} {verb} {rate}, compared with {others}."
