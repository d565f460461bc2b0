title: Reality
credit: MIT Reality Mining phone calls (Eagle, Pentland and Lazer, 2009)
files:
  - path: reality-mining/train_reality.csv
    url: ${download.base_url}/datasets/reality-mining/train_reality.csv
    digest: sha256:44be2d25790990143fecd2eb77f282db6ff14dfda7fdbf3e0a480051a4505ffb
  - path: reality-mining/test_reality.csv
    url: ${download.base_url}/datasets/reality-mining/test_reality.csv
    digest: sha256:e40bc82a51ececd09bbdac59ab3b87866eb36d9e46a2e6649ca373de2928047d
read: {sender: 0, receiver: 1, time: 2, header: false}
days: 150
train: 1500
expect: {nodes: 70, events: 2161, train_nodes: 65}
window_starts:
  path: t0/RealityMining_t0.csv
  url: ${download.base_url}/t0/RealityMining_t0.csv
  digest: sha256:6ae68326996414275207573f49b49385c76d9fa9ab6deb9da409f23147837929
link_window: 60
motif_delta: 45
