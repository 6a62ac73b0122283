from rainfactor.running.locks import RunLocks
from rainfactor.running.queue import quick_rules

# Not `localrules:`, since a workflow that uses this one as a module may rename the rules or leave some out.
workflow.localrules(*(getattr(rules, name).rule.name for name in quick_rules(PROJECT) if rules.has(name)))

if workflow.is_main_process:
    LOCKS = RunLocks()
    for sentence in LOCKS.release_dead():
        logger.warning(sentence)


onstart:
    if workflow.is_main_process:
        LOCKS.claim(on_cluster=workflow.non_local_exec)
