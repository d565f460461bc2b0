# The authors' script has one day where the paper says two.
reality: [1w, 1d, 1h]
