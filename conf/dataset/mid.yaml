title: MID
credit: Militarized Interstate Disputes 5.01 (Correlates of War; Palmer et al.)
files:
  - path: MID/MID.csv
    url: ${download.base_url}/datasets/MID/MID.csv
    digest: sha256:cebc395efe5ad2393fc27a965b79801083676a96fbd402f233f74c1870de3aaf
read: {sender: 0, receiver: 1, time: 2, header: false}
days: 8380
resolution: 12h  # finer structure is jitter that was added to tied dates
expect: {nodes: 147, events: 5117, train_nodes: 145, train_events: 4093}
window_starts:
  path: t0/MID_t0.csv
  url: ${download.base_url}/t0/MID_t0.csv
  digest: sha256:916653d16b5e8cfe6a7e6968d7771aabf69ca171ebc57730ad103bbbb4dad65f
link_window: 7.15
motif_delta: 4
