# snakemake --profile workflow/profiles/slurm
# Every rule states its own threads, memory and run time. Add your site's partition and account:
#   --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
latency-wait: 60  # shared file systems show new files late
retries: 1  # the second attempt gets twice the memory and time
