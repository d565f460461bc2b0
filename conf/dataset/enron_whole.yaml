title: Enron, whole
credit: Enron emails (Klimt and Yang; Shetty and Adibi), as in DyGLib
files:
  - path: dyglib/ml_enron.csv
    url: https://raw.githubusercontent.com/ComplexData-MILA/TGX/8076211960947d9ecb694cdd8d09f057474d2dfb/data/ml_enron.csv
    digest: sha256:83777a7449e31ab486bb64242180a04beda61c23798b2fc1f6deea530fbd2cef
read: {sender: u, receiver: i, time: ts, time_unit: s}
expect: {events: 108825}  # without its self loops, which only `ranking` keeps
large: true
