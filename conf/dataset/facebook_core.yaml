title: Facebook core
credit: A subset of the Facebook wall posts (Viswanath et al., 2009); not in the paper
files:
  - path: facebook-wallposts/train_FB_event_mat.csv
    url: ${download.base_url}/datasets/facebook-wallposts/train_FB_event_mat.csv
    digest: sha256:c3986372bdf87892435090e32f37427559206899cbb75724f964e733131fa529
  - path: facebook-wallposts/test_FB_event_mat.csv
    url: ${download.base_url}/datasets/facebook-wallposts/test_FB_event_mat.csv
    digest: sha256:67fd157b3f9b55122213ffc276b26320a724816a829856590045e663596719b8
read: {sender: 0, receiver: 1, time: 2, header: false}
days: 365
resolution: 6min  # hours, to five significant digits
train: 109736
expect: {nodes: 3582, events: 137170, train_nodes: 3562}
link_window: 1w
motif_delta: 1w
large: true
