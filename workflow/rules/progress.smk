"""Checks the plug-ins and the data before the first job, and shows the progress bar."""

from ecit_paper.execute.progress import Progress, Step

# The expected CPU seconds of jobs that run no test. They are used only as weights in the progress bar.
START_SECONDS, DRAWING_SECONDS, REPORT_SECONDS = 1, 5, 30

OUTPUT = workflow.output_settings
HAS_OWN_OUTPUT = OUTPUT.verbose or OUTPUT.quiet or OUTPUT.printshellcmds or OUTPUT.log_handler_settings
PROGRESS = Progress.installed() if IS_REAL_RUN and not HAS_OWN_OUTPUT else None


def step_of(job):
    """Return a job's readable name, its expected cost and its outputs."""
    kind, wildcards, outputs = job.rule.name, job.wildcards, list(map(str, job.output))
    if kind == "test":
        work, first, last = work_of(wildcards), int(wildcards.start), int(wildcards.stop) - 1
        seconds = START_SECONDS + (last - first + 1) * work.seconds_per_trial
        return Step(f"{work.cell.description}, trials {first} to {last}", seconds, outputs)
    if kind == "_test_bundle":
        works = bundle_of(wildcards).works
        name = works[0].cell.description + (f", and {len(works) - 1} more" if works[1:] else "")
        return Step(name, START_SECONDS + sum(work.seconds_left(RESULTS) for work in works), outputs)
    if kind == "generate":
        return Step(f"generate {scenario_of(wildcards).description}", START_SECONDS, outputs)
    if kind in GROUPS:
        return Step(f"draw {kind}", DRAWING_SECONDS, outputs)
    seconds = REPORT_SECONDS if kind == "report" else START_SECONDS
    return Step(" ".join([kind, *wildcards]), seconds, outputs)


onstart:
    jobs = [job for job in workflow.dag.needrun_jobs() if not job.is_norun]
    try:
        works = [work_of(job.wildcards) for job in jobs if job.rule.name == "test"]
        works += [work for job in jobs if job.rule.name == "_test_bundle" for work in bundle_of(job.wildcards).works]
        for scenario in (work.cell.scenario for work in works):
            if not real_data_of(scenario) and (reason := catalogue.generator(scenario.generator).missing()):
                raise ValueError(reason)
        if config.get("plugins"):
            from ecit_paper.execute.failures import probe

            probe(EXPERIMENTS.values(), RESULTS)
    except ValueError as error:
        raise WorkflowError(f"No job was started: {error}") from None
    if PROGRESS:
        PROGRESS.start({workflow.dag.jobid(job): step_of(job) for job in jobs})


onsuccess:
    if PROGRESS:
        PROGRESS.finish(log, succeeded=True)


onerror:
    if PROGRESS:
        PROGRESS.finish(log, succeeded=False)
