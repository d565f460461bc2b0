# Snakemake reads this by itself, and looks for it only here, beside the Snakefile.
rerun-incomplete: true  # a run that was killed goes on where it stopped
nolock: true  # a killed run would leave Snakemake's lock behind; common.smk holds one that cannot be
scheduler: greedy  # starting the ILP solver takes longer than most jobs
show-failed-logs: true
keep-going: true  # one data set that fails does not stop the others
