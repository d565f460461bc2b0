import pytest

from mulch.pipeline.scores import record

PAIR = {("mulch", "reality")}


def differing(change):
    run = record.read()
    row = run.query("model == 'mulch' and dataset == 'reality' and metric == 'auc'").index[0]
    for column, step in change.items():
        run.loc[row, column] += step
    return record.comparison(run, PAIR).query("not matches").cell.tolist()


@pytest.mark.parametrize("change", [{"ours": 2e-4}, {"spread": -2e-4}, {"n_blocks": 1}])
def test_a_cell_that_moves_is_named(change):
    assert differing(change) == ["published/mulch/reality/auc"]


def test_rounding_is_no_difference():
    assert differing({"ours": 1e-7}) == []


def test_a_lost_cell_is_a_difference():
    without_ablation = record.read().query("excitations.isna()")
    assert (~record.comparison(without_ablation, PAIR).matches).sum() == 3 * 2 * 3


def test_rewriting_keeps_what_did_not_run():
    text = record.rewritten(record.read().assign(ours=0.5), PAIR)
    changed = {tuple(line.split(",")[1:3]) for line in text.splitlines() if ",0.5," in line}
    assert changed == PAIR
    assert len(text.splitlines()) == 1 + len(record.read())
