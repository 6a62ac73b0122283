from rainfactor.running.internals import drop_default_rate_limit, go_by_content
from rainfactor.running.locks import RunLocks
from rainfactor.running.revisions import keep_old_figures, tell_revisions
from rainfactor.running.watch import watch_run

# Not `localrules:`, since a workflow that uses this one as a module may rename the rules or leave some out.
workflow.localrules(*(getattr(rules, name).rule.name for name in PROJECT.quick_rules if rules.has(name)))

if workflow.is_main_process:
    LOCKS = RunLocks()
    for sentence in LOCKS.release_dead():
        logger.warning(sentence)
    go_by_content(logger, PROJECT.calls_for)
    if workflow.modifier.is_main_snakefile():
        watch_run(workflow, logger)


onstart:
    if workflow.is_main_process:
        LOCKS.claim(on_cluster=workflow.non_local_exec)
        drop_default_rate_limit(workflow.scheduler)
        keep_old_figures()


onsuccess:
    if workflow.is_main_process:
        for sentence in tell_revisions():
            logger.warning(sentence)
