"""`emissions`, `applicability`, `factors` and `explain`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.cli.shared.options import DEFAULT_CONFIG, Config, From, Json, Lines, To, opened
from monitor.cli.shared.output import amount_of, plain, print_json, print_table, say
from monitor.compliance import applicability as potential
from monitor.emissions.factors import Factor, find_factors
from monitor.plant.errors import InputError
from monitor.plant.names import SignalId
from monitor.plant.times import iso, parse_period, parse_time
from monitor.record import explain as working
from monitor.record.totals import TotalsBy, totals, totals_document

app = typer.Typer()

PollutantOption = Annotated[str, typer.Option(help="Only this pollutant, such as voc.", show_default=False)]

_VERDICTS = {
    True: "The plant reaches the threshold.",
    False: "The plant is under the threshold.",
    None: "Whether the plant reaches the threshold cannot be said until what is lacking is given.",
}


@app.command()
def emissions(
    by: Annotated[str, typer.Option("--by", "--every", help=f"One of {', '.join(TotalsBy)}.")] = "month",
    start: From = None,
    end: To = None,
    lines: Lines = None,
    pollutant: PollutantOption = "",
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Total the estimated emissions of each source and pollutant."""
    with opened(config) as record, record.snapshot():
        found = totals(record, by, parse_period(start, end, record.zone), lines)
    rows = totals_document(found, record.plant.site, pollutant)
    if as_json:
        return print_json(rows)
    print_table(
        ("Period", "Line", "Source", "Pollutant", "Estimate", "Method", "Hours", "Uncovered", "Filled"),
        (
            (
                r["period"], r["line"] or "all", r["source"] or "all", r["pollutant"], amount_of(r["mass"]),
                ", ".join(filter(None, [*r["methods"], r["control"]])) or None,
                r["operating_hours"], r["uncovered_hours"], amount_of(r["filled"]),
            )
            for r in rows
        ),
    )  # fmt: skip
    return say("Estimates leave out the uncovered hours. Filled puts those in at the period's mean rate.")


@app.command()
def applicability(config: Config = DEFAULT_CONFIG, as_json: Json = False) -> None:
    """Hold the plant's potential to emit against the thresholds from which rules apply."""
    with opened(config) as record, record.snapshot():
        document = potential.applicability_document(potential.potentials(record), record.plant)
    if as_json:
        return print_json(document)
    print_table(
        ("Line", "Highest rate", "From", "Pollutant", "Product", "Potential", "After controls"),
        (
            (
                r["line"], amount_of(r["max_pull_rate"]), r["rate_origin"], r["pollutant"], r["product"],
                amount_of(r["potential"]), amount_of(r["controlled"]),
            )
            for r in document["potentials"]
        ),
    )  # fmt: skip
    for lack in dict.fromkeys(
        f"{r['line']}: {lack}" for r in document["potentials"] for lack in r["lacking"]
    ):
        say(lack)
    for one in document["thresholds"]:
        when, held = ("after", "controlled") if one["after_controls"] else ("before", "potential")
        print(
            f"\n{', '.join(one['rules'])}: {one['of']} {when} controls: {amount_of(one[held]) or 'unknown'},"
            f" against {amount_of(one['threshold'])} ({one['citation']}).\n{_VERDICTS[one['applies']]}"
        )
    return say("A rule may also depend on where the plant lies, and on sources that woolwatch does not know.")


@app.command()
def factors(
    words: Annotated[list[str] | None, typer.Argument(help="Words to look for, such as cupola.")] = None,
    source: Annotated[str, typer.Option(help="Only sources with this in their name.")] = "",
    scc: Annotated[str, typer.Option(help="Only codes that begin so, such as 3-05-017.")] = "",
    pollutant: PollutantOption = "",
    _: Annotated[Path | None, typer.Option("--config", "-c", help="Not needed.")] = None,
    as_json: Json = False,
) -> None:
    """List the emission factors of AP-42 sections 11.13 and 11.18."""
    found = find_factors([*(words or ()), *source.split()], scc=scc, pollutant=pollutant)
    if as_json:
        return print_json([factor_document(factor) for factor in found])
    return print_table(
        ("SCC", "Source", "Pollutant", "lb/ton", "kg/Mg", "Per ton of", "Rating", "Note"),
        (
            (f.scc, f.source, f.pollutant, f.english.printed, f.metric.printed, f.basis, f.rating, f.note)
            for f in found
        ),
    )


@app.command()
def explain(
    signal: Annotated[str, typer.Argument(metavar="ID", help="A derived signal, such as L1.voc_level.")],
    time: Annotated[str | None, typer.Argument(help="The same as --at.")] = None,
    at: Annotated[str | None, typer.Option(help="The time; by default the last recorded minute.")] = None,
    config: Config = DEFAULT_CONFIG,
    as_json: Json = False,
) -> None:
    """Show how a derived figure came about: its formula, inputs, factors and citations."""
    if time and at:
        raise InputError("give the time once: after the signal, or with --at")
    with opened(config) as record:
        zone, when = record.zone, at or time
        found = working.explain(record, SignalId(signal), parse_time(when, zone) if when else None)
    if as_json:
        return print_json(working.explanation_document(found, zone))
    methods = " and ".join(method.label for method in found.methods)
    about = [found.product, methods and f"by {methods}"]
    print(plain(f"{found.signal}, {iso(found.period.start, zone)} to {iso(found.period.end, zone)}"))
    print(plain(", ".join(filter(None, [str(found.steps[0].result), *about]))), *found.notes, sep="\n")
    for step in found.steps:
        print()
        rows = [(i.name, i.value, i.origin) for i in step.inputs]
        print_table(
            ("Input", "Value", "Origin"), [*rows, ("result", step.result, step.citation)], step.formula
        )
    return None


def factor_document(factor: Factor) -> dict[str, Any]:
    """An AP-42 factor as JSON. `english` is in lb/ton and `metric` in kg/Mg."""
    return {
        "scc": factor.scc,
        "source": factor.source,
        "kind": factor.kind,
        "product_class": factor.product_class or None,
        "pollutant": factor.pollutant,
        "basis": factor.basis.value,
        "english": factor.english.value,
        "metric": factor.metric.value,
        "printed": {"english": factor.english.printed, "metric": factor.metric.printed},
        "tables": {"english": factor.english.table, "metric": factor.metric.table},
        "rating": factor.rating or None,
        "note": factor.note or None,
    }
