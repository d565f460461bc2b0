import pytest
from scipy.stats import sem, ttest_rel

import mulch
from mulch.pipeline.scores import results
from mulch.pipeline.scores.summary import settings, summary

BEST = {2: [-5.0, -4.0, -4.6], 4: [-4.8, -3.9, -4.2]}


def summarised(reference=None):
    about = {"protocol": "published", "model": "mulch", "dataset": "d", "timescales": "paper"}
    scores = results.tidy(
        [
            about
            | {"excitations": count, "seed": seed, "n_blocks": k}
            | {"test_log_likelihood": value - abs(k - count)}
            for count, values in BEST.items()
            for seed, value in enumerate(values)
            for k in (2, 4)
        ]
    )
    return summary(scores.assign(setting=settings(scores)), reference).set_index("setting")


def test_each_setting_gets_a_row_with_its_own_k():
    table = summarised()
    assert table.n_blocks.to_dict() == {"excitations=2": "2", "excitations=4": "4"}
    assert table.standard_error.tolist() == pytest.approx([sem(BEST[2]), sem(BEST[4])])
    interval = ttest_rel(BEST[4], BEST[2]).confidence_interval()
    assert table.loc["excitations=4", ["low", "high"]].tolist() == pytest.approx(interval)


def test_the_reference_can_be_named():
    assert summarised("model.excitations=4").is_reference.tolist() == [False, True]
    with pytest.raises(mulch.InputError, match="excitations=2, excitations=4"):
        summarised("excitations=6")


@pytest.mark.parametrize(("failed", "references"), [("mulch", ["e"]), ("bhm", ["d", "e"])])
def test_no_other_model_steps_in_for_a_first_one_that_failed(failed, references):
    fits = [
        {"protocol": "strict", "model": "chip", "dataset": name, "seed": 0, "auc": 0.9}
        for name in "de"
    ]
    failures = [{"dataset": "d", "model": failed}]
    scores = results.tidy(fits).assign(setting="")
    table = summary(scores, None, ["mulch", "chip", "bhm"], failures)
    assert table.dataset[table.is_reference].tolist() == references
    assert table.dataset[table.difference.notna()].tolist() == references
