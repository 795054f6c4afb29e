# Snakemake loads this profile by itself; flags on the command line win.
cores: all
keep-going: true
# A killed run resumes with the same command: results are written atomically, so no lock is needed,
# and none is left behind.
nolock: true
rerun-incomplete: true
# Versions in a cell's key decide when a test reruns, so an edit to a rule never costs hours.
rerun-triggers: [mtime, params, input]
scheduler: greedy
show-failed-logs: true
