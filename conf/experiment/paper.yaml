# Every fit behind the paper's tables. A grid is the product of its lists, with a fit for each
# point. A list inside a list is one point: candidates, of which the strict protocol refits only one.
grids:
  - dataset: [reality, enron, mid]
    model: mulch
    timescales: [paper, single, slow]
    model.n_blocks: &one_to_ten [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  - {dataset: reality, model: mulch, timescales: script, model.n_blocks: *one_to_ten}
  - {dataset: reality, model: mulch, model.excitations: [2, 4], model.n_blocks: *one_to_ten}
  - {dataset: [reality, enron, mid, facebook], model: chip, model.n_blocks: [*one_to_ten]}
  - dataset: [reality, enron, mid]
    model: bhm
    model.n_blocks: [[4, 8, 12, 16, 24, 32, 48, 64, 96]]
  - {dataset: [reality, enron, mid, facebook, facebook_core, demo], model: [dls, adm4]}
  - {dataset: [reality, enron, mid, facebook_core, facebook], model: rem, model.n_blocks: [[1, 2, 3, 10]]}
  - {dataset: [reality, enron, mid], model: mulch_plus, timescales: auto, model.n_blocks: [[1, 2, 4, 8]]}

  # Facebook is not refined, as in the paper.
  - dataset: facebook
    model: mulch
    timescales: [paper, single, slow]
    model.max_refine: 0
    model.n_blocks: *one_to_ten
  - {dataset: facebook, model: bhm, model.max_moves: 0, model.n_blocks: [[4, 8, 12, 16, 24, 32]]}
  - {dataset: facebook, model: mulch_plus, timescales: auto}

  # Facebook core and the demo are not in the paper, and get shorter grids.
  - {dataset: facebook_core, model: mulch, timescales: [paper, single, slow], model.n_blocks: [1, 2, 4]}
  - dataset: facebook_core
    model: mulch_plus
    timescales: auto
    model.n_blocks: [[1, 4]]
    model.max_refine: 5
    model.partner_choice: all
  - {dataset: facebook_core, model: chip, model.n_blocks: [[1, 2, 4, 8]]}
  - {dataset: facebook_core, model: bhm, model.max_moves: 0, model.n_blocks: [[8, 32, 96]]}
  - {dataset: demo, model: mulch, timescales: [paper, single, slow], model.n_blocks: [1, 2, 3]}
  - {dataset: demo, model: [chip, bhm, rem], model.n_blocks: [[1, 2, 3]]}
  - {dataset: demo, model: mulch_plus, timescales: auto, model.n_blocks: [[1, 2, 3]]}
