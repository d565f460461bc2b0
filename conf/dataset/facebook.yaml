title: Facebook
credit: Facebook wall posts (Viswanath et al., 2009)
# The publisher's own copy is https://socialnetworks.mpi-sws.org/data/facebook-wall.txt.gz; its
# digest has not been verified. The one known digest is git's, of the authors' copy.
files:
  - path: facebook-wallposts/facebook-wallpost.txt.gz
    url: ${download.base_url}/datasets/facebook-wallposts/facebook-wallpost.txt.gz
    digest: git:9be2e11b88f61e8523213e8d3d9ca44ee3491973
read: {receiver: 0, sender: 1, time: 2, header: false}  # the wall's owner, then the poster
largest_component: true
days: 1591
expect: {nodes: 43953, events: 852833, train_events: 682266}
window_starts:
  path: t0/Facebook_t0.csv
  url: ${download.base_url}/t0/Facebook_t0.csv
  digest: sha256:35c3eccee85bf3bf4db11283032abd3349c7619342993889a54ad97297b1a063
link_window: 14d
motif_delta: 14d
large: true
cost: over half an hour of processor time to a full run, by a rehearsal on simulated data
