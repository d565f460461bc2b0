title: UCI
credit: Messages at the University of California, Irvine (Panzarasa, Opsahl and Carley), as in DyGLib
files:
  - path: dyglib/ml_uci.csv
    url: https://raw.githubusercontent.com/Zehong-Wang/TGT/08420087341a51ca0a2ac1dd3005e927eea30f88/data/ml_uci.csv
    digest: sha256:289b9e1aaa6018205013f34ec04faffe27c6a21eeeb1b12c4903eb485459e823
read: {sender: u, receiver: i, time: ts, time_unit: s}
expect: {events: 59835}
large: true
