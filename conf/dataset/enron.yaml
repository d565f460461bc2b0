title: Enron
credit: Enron emails (Klimt and Yang, 2004)
files:
  - path: enron/train_enron.csv
    url: ${download.base_url}/datasets/enron/train_enron.csv
    digest: sha256:486ff38819c3fe3db75c7e05be84cd10027afa6195f2fe345784b19a13fa5ee5
  - path: enron/test_enron.csv
    url: ${download.base_url}/datasets/enron/test_enron.csv
    digest: sha256:0d8ffcb82da53581f1669d55110e6550d0a750296dd7df8794947198aa7957c8
read: {sender: 0, receiver: 1, time: 2, header: false}
days: 60
train: 3000
expect: {nodes: 142, events: 4000, train_nodes: 136}
window_starts:
  path: t0/Enron_t0.csv
  url: ${download.base_url}/t0/Enron_t0.csv
  digest: sha256:42b80fa00f6e0c5c7ded865bb5b4258dc3e529f14090a8c81612682a6ba1da7b
link_window: 125
motif_delta: 100
