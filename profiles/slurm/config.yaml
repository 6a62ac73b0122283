# Add your site's account and partition on the command line or in a second profile: see docs/clusters.md.
executor: slurm
# The most jobs in the queue at once. Jobs of a second or two never enter it: see rules/running.smk.
jobs: 50
local-cores: 2
# Every rule doubles its memory and run time on a retry.
retries: 2
keep-going: true
rerun-incomplete: true
# A shared file system may show a node's outputs late.
latency-wait: 60
# Most jobs take less than the plugin's default of 40 s.
slurm-init-seconds-before-status-checks: 15
