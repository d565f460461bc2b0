title: MathOverflow
credit: Answers and comments on MathOverflow (Paranjape, Benson and Leskovec, 2017), through SNAP
files:
  - path: mathoverflow/sx-mathoverflow.txt.gz
    url: https://raw.githubusercontent.com/USFDataVisualization/Persistent-Homology-On-Time-Varying-Graphs/fb38be6585af192e481bab4efbae227d5b71ed23/data/sx-mathoverflow.txt.gz
    digest: sha256:cdc635fda76dab06ab02ca242563fa333bb83d096571342ef0326d85ff0c04da
read: {sender: 0, receiver: 1, time: 2, header: false}
expect: {events: 390441}
link_window: 1w
motif_delta: 1d
protocols: [strict]
large: true
