"""`woolwatch influx`."""

from typing import Annotated, Any

import typer

from monitor.cli.shared.options import DEFAULT_CONFIG, Config, From, Json, To, opened
from monitor.cli.shared.output import print_json, print_table, say
from monitor.cli.shared.progress import progress_bar
from monitor.plant.errors import InputError
from monitor.plant.settings import Destination
from monitor.plant.times import Period, parse_period
from monitor.publish.influx.answers import Unavailable
from monitor.publish.influx.progress import destination_document, destinations_named, refused
from monitor.record.record import Record

app = typer.Typer()
influx = typer.Typer(
    no_args_is_help=True, help="See how forwarding to InfluxDB stands, or send a period again."
)
app.add_typer(influx, name="influx")

Named = Annotated[str | None, typer.Option("--destination", help="Only this destination.")]


@influx.command()
def status(name: Named = None, config: Config = DEFAULT_CONFIG, as_json: Json = False) -> None:
    """Show each destination's backlog, fault and refused points, as the daemon last saved them."""
    with opened(config) as record:
        documents = [destination_document(record, one) for one in destinations_named(record.plant, name)]
    if as_json:
        return print_json(documents)
    keys = ("destination", "url", "bucket", "backlog", "minutes_owed", "refused", "fault")
    headers = ("Destination", "URL", "Bucket", "Behind (s)", "Minutes owed", "Refused", "Fault")
    print_table(headers, ([document[key] for key in keys] for document in documents))
    for document in documents:
        if document["retention_policy"]:
            say(
                "In Grafana, give the data source of {destination} the database {database}, "
                "and end its URL with ?rp={retention_policy}".format(**document)
            )
        if document["refused"]:
            say(
                "{destination} refused points between {refused_from} and {refused_to}: {refused_reason}\n"
                "Mend that, then run `woolwatch influx resend --refused`.".format(**document)
            )
    return None


@influx.command()
def resend(
    start: From = None,
    end: To = None,
    only_refused: Annotated[
        bool, typer.Option("--refused", help="The period of the refused points.")
    ] = False,
    name: Named = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Send a period again: by default the whole record, which rebuilds an empty InfluxDB."""
    if only_refused and (start or end):
        raise InputError("--refused sets the period itself; leave out --from and --to")
    with opened(config) as record:
        period = parse_period(start, end, record.zone)
        results = []
        for destination in destinations_named(record.plant, name):
            refusal = refused(record, destination)
            wanted = (refusal.period if refusal else None) if only_refused else period
            results.append(_resent(record, destination, wanted))
    if as_json:
        print_json(results)
    else:
        print_table(("Destination", "Points", "Refused", "Fault"), (list(one.values()) for one in results))
    if any(result["fault"] for result in results):
        raise typer.Exit(1)


def _resent(record: Record, destination: Destination, period: Period | None) -> dict[str, Any]:
    from monitor.publish.influx.resend import resend

    result = {"destination": destination.name, "points": 0, "refused": 0, "fault": None}
    if period is None:
        return result
    with progress_bar() as progress:
        try:
            sent = resend(record, destination, period, progress)
        except Unavailable as error:
            return result | {"points": None, "fault": str(error)}
    if sent.refusal:
        result |= {"refused": sent.refusal.points, "fault": sent.refusal.reason}
    return result | {"points": sent.points}
