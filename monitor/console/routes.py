"""Each address of the console, the page behind it, and the role that a change needs."""

from functools import partial

from monitor.changes.accounts import AccountRole
from monitor.console.pages import (
    alarms,
    amend,
    baseline,
    documents,
    emissions,
    entries,
    exceedances,
    imports,
    overview,
    record,
    shifts,
    stack_tests,
    standing,
    trend,
)
from monitor.console.visit import Route

OPERATOR, ENGINEER = AccountRole.OPERATOR, AccountRole.ENGINEER

ROUTES = (
    Route("/", overview.show),
    Route("/trend", trend.show),
    Route("/baseline", baseline.show),
    Route("/baseline", baseline.set_baseline, ENGINEER, baseline.show),
    Route("/alarms", alarms.listing),
    Route("/alarms/{id}", alarms.show),
    Route("/alarms/{id}/ack", alarms.acknowledge, OPERATOR, alarms.show),
    Route("/alarms/{id}/shelve", alarms.shelve, OPERATOR, alarms.show),
    Route("/exceedances", exceedances.listing),
    Route("/shifts", shifts.listing),
    Route("/shifts/{line}/{start}", shifts.show),
    Route("/shifts/{line}/{start}", shifts.sign, OPERATOR, shifts.show),
    Route("/record", record.show),
    Route("/record/{kind}", record.show),
    Route("/record/{kind}", record.enter, OPERATOR, record.show),
    Route("/amend", amend.show),
    Route("/amend/{kind}", amend.show),
    Route("/amend/{kind}", amend.enter, ENGINEER, amend.show),
    Route("/entries/{number}", entries.show),
    Route("/entries/{number}/correct", entries.correct, ENGINEER, entries.show),
    Route("/entries/{number}/withdraw", entries.withdraw, ENGINEER, entries.show),
    Route("/standing", standing.show),
    Route("/emissions", emissions.show, form=emissions.form),
    Route("/stack-tests", stack_tests.listing),
    Route("/stack-tests/new", stack_tests.new),
    Route("/stack-tests/new", stack_tests.check, ENGINEER, stack_tests.new),
    Route("/stack-tests/upload", stack_tests.check, ENGINEER, stack_tests.listing, stack_tests.LARGEST_FILE),
    Route("/stack-tests/file", stack_tests.file, ENGINEER, stack_tests.check),
    Route("/stack-tests/{number}", stack_tests.show),
    Route("/imports", imports.listing),
    Route("/imports", imports.check, ENGINEER, imports.review, imports.LARGEST_FILE),
    Route("/imports/confirm", imports.confirm, ENGINEER, imports.review),
    Route("/documents", documents.show),
    Route("/exports", documents.show),
    Route("/exports", documents.order_export, OPERATOR, documents.show),
    Route("/drafts", partial(documents.order_report, draft=True), OPERATOR, documents.show),
    Route("/reports", partial(documents.order_report, draft=False), ENGINEER, documents.show),
    Route("/filed/{number}/{file}", documents.filed_file),
)
