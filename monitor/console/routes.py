"""Each address of the console, the page behind it, and the role that a change needs."""

from dataclasses import replace
from functools import partial

from monitor.changes.accounts import AccountRole
from monitor.console.jobs import Jobs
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
from monitor.console.visit import Job, Page, PageRoute, Reaction, Redirect, Slow, View, Visit
from monitor.plant.errors import InputError

OPERATOR, ENGINEER = AccountRole.OPERATOR, AccountRole.ENGINEER

ROUTES = (
    PageRoute("/", overview.show),
    PageRoute("/trend", trend.show),
    PageRoute("/baseline", baseline.show),
    PageRoute("/baseline", baseline.set_baseline, ENGINEER, baseline.show),
    PageRoute("/alarms", alarms.listing),
    PageRoute("/alarms/{id}", alarms.show),
    PageRoute("/alarms/{id}/ack", alarms.acknowledge, OPERATOR, alarms.show),
    PageRoute("/alarms/{id}/shelve", alarms.shelve, OPERATOR, alarms.show),
    PageRoute("/exceedances", exceedances.listing),
    PageRoute("/shifts", shifts.listing),
    PageRoute("/shifts/{line}/{start}", shifts.show),
    PageRoute("/shifts/{line}/{start}", shifts.sign, OPERATOR, shifts.show),
    PageRoute("/record", record.show),
    PageRoute("/record/{kind}", record.show),
    PageRoute("/record/{kind}", record.enter, OPERATOR, record.show),
    PageRoute("/amend", amend.show),
    PageRoute("/amend/{kind}", amend.show),
    PageRoute("/amend/{kind}", amend.enter, ENGINEER, amend.show),
    PageRoute("/entries/{number}", entries.show),
    PageRoute("/entries/{number}/correct", entries.correct, ENGINEER, entries.show),
    PageRoute("/entries/{number}/withdraw", entries.withdraw, ENGINEER, entries.show),
    PageRoute("/standing", standing.show),
    PageRoute("/emissions", emissions.show, form=emissions.form),
    PageRoute("/stack-tests", stack_tests.listing),
    PageRoute("/stack-tests/new", stack_tests.new),
    PageRoute("/stack-tests/new", stack_tests.check, ENGINEER, stack_tests.new),
    PageRoute(
        "/stack-tests/upload", stack_tests.check, ENGINEER, stack_tests.listing, stack_tests.LARGEST_FILE
    ),
    PageRoute("/stack-tests/file", stack_tests.file, ENGINEER, stack_tests.check),
    PageRoute("/stack-tests/{number}", stack_tests.show),
    PageRoute("/imports", imports.listing),
    PageRoute("/imports", imports.check, ENGINEER, imports.review, imports.LARGEST_FILE),
    PageRoute("/imports/confirm", imports.confirm, ENGINEER, imports.review),
    PageRoute("/documents", documents.show),
    PageRoute("/exports", documents.show),
    PageRoute("/exports", documents.order_export, OPERATOR, documents.show),
    PageRoute("/drafts", partial(documents.order_report, draft=True), OPERATOR, documents.show),
    PageRoute("/reports", partial(documents.order_report, draft=False), ENGINEER, documents.show),
    PageRoute("/filed/{number}/{file}", documents.filed_file),
)


def answer(route: PageRoute, visit: Visit, jobs: Jobs) -> Reaction:
    """Call a route's page, and turn an error into a page too."""
    try:
        if not route.changes:
            return _shown(route.page, route, visit, jobs)
        jobs.forget_results()
        found = route.page(visit)
        return Redirect(f"/jobs/{jobs.order(route, found, visit).id}") if isinstance(found, Slow) else found
    except InputError as error:
        return refused(route, visit, jobs, error)


def outcome(job: Job, visit: Visit, jobs: Jobs) -> Reaction:
    """The page of a form's job: its progress, and then whatever the form would have answered."""
    if job.running:
        return _waiting(job)
    return refused(job.route, visit, jobs, job.error) if job.error else job.slow.show(visit, job.result)


def _shown(view: View, route: PageRoute, visit: Visit, jobs: Jobs) -> Reaction:
    if not isinstance(found := view(visit), Slow):
        return found
    done, running = jobs.ask(replace(route, changes=None), found, visit)
    if done is None or (done.error and running):
        assert running
        return _waiting(running)
    if done.error:
        raise done.error
    shown = found.show(visit, done.result)
    if isinstance(shown, Page):
        shown = replace(shown, values={**shown.values, "worked_out": done.started, "renewing": running})
    return shown


def _waiting(job: Job) -> Page:
    return Page("waiting.html", {"job": job}, 202)


def refused(route: PageRoute, visit: Visit, jobs: Jobs, error: InputError) -> Page:
    """The form again, as it was typed. A page that was asked for wrongly shows what it does unasked."""
    unasked = replace(visit, given={k: v for k, v in visit.given.items() if f"{{{k}}}" in route.path})
    view = route.form if route.changes else route.form or route.page
    for attempt in (visit, unasked) if route.changes else (unasked,):
        try:
            if view and isinstance(page := _shown(view, route, attempt, jobs), Page) and page.status == 200:
                return replace(page, status=400, error=error)
        except InputError:
            continue
    return Page("problem.html", status=400, error=error)
