"""The working behind a derived figure in one row: formula, inputs with their origins, and citations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from monitor.emissions.background import Background
from monitor.emissions.by_factor import is_uncontrolled, term_names
from monitor.emissions.credit import efficiency
from monitor.emissions.derivation import MAT_PULL_RATE, MELT_RATE, estimates_of, of_other_lines, parts_at
from monitor.emissions.estimates import added, stack_share
from monitor.emissions.figures import Figures, LoiOrigin, Method, Part, SourceFigures
from monitor.emissions.sources import (
    FINISHED_RATE,
    PULL_RATE,
    FactorRow,
    activity_of,
    analysed_stacks,
    has_mat,
    melt_inputs,
    rows_of,
    site_basis,
)
from monitor.plant.gases import MOLAR_VOLUME
from monitor.plant.lines import Control
from monitor.plant.measurements.minutes import MAT_RATE, MAT_SIGNALS, State
from monitor.plant.measurements.scans import LIVE
from monitor.plant.names import SignalId
from monitor.plant.permit import Emission
from monitor.plant.pollutants import FILTERABLE_PM, OF_BINDER, PM, Pollutant
from monitor.plant.signals import Constant
from monitor.plant.sources import controls_of
from monitor.plant.times import iso
from monitor.plant.units import NUMBER, PERCENT, Dimension, Quantity, known
from monitor.plant.wording.phrases import listed
from monitor.rules.catalog import cited
from monitor.rules.stack_results import StackResult

_MAT = " × ".join(MAT_SIGNALS)


@dataclass(frozen=True)
class Input:
    """A value that goes into a formula, and where it came from."""

    name: str
    value: Quantity
    origin: str


@dataclass(frozen=True, kw_only=True)
class Calculation:
    """One step of the working."""

    formula: str
    result: Quantity
    inputs: tuple[Input, ...] = ()
    citation: str = ""


class Working:
    """The working of one row among the figures of its whole clock minute."""

    def __init__(self, figures: Figures, background: Background, row: int) -> None:
        self._figures, self._background, self._row = figures, background, row
        self._minutes, self._line = figures.minutes, figures.minutes.line
        self._site = figures.minutes.plant.site
        self._glass, self._estimates = estimates_of(self._minutes, background)

    def steps(self, name: str) -> list[Calculation]:
        """For a local id: its own step first, then those of what it is made from."""
        return list(dict.fromkeys(self._steps(name)))

    def method(self, name: str) -> Method | None:
        """The one that gives the most of it."""
        if not (parts := self._parts(name)):
            return Method.NONE if self._emission(name) else None
        return Method(added(parts, len(self._minutes)).method[self._row])

    def methods(self, name: str) -> list[Method]:
        """Each that has a part in it."""
        used = {Method(part.method[self._row]) for part in self._parts(name)}
        return sorted(used) if self.method(name) else []

    def _emission(self, name: str) -> Emission | None:
        found = self._line.emission(name)
        return found if found and found.pollutant in self._figures.parts else None

    def _parts(self, name: str) -> list[Part]:
        """Those that make up a figure in this row."""
        if (emission := self._emission(name)) is None:
            return []
        parts = [part for part in self._figures.parts[emission.pollutant] if part.rows[self._row]]
        return (
            parts_at(self._line, parts, emission.place) if emission.place else [p for p in parts if p.in_line]
        )

    def notes(self, name: str) -> Iterator[str]:
        if self._minutes.state[self._row] == State.STOPPED:
            yield "The line was stopped, so nothing is derived."
            return
        if self._minutes.state[self._row] == State.UNKNOWN:
            yield "Whether the line ran could not be read, so this time counts as operating."
        if (emission := self._emission(name)) is None:
            return
        yield "An estimate. Only a stack test shows compliance."
        pollutant, parts = emission.pollutant, self._parts(name)
        if pollutant in OF_BINDER and not self._estimates.making.bonded[self._row]:
            yield "The product is unbonded, so a factor or a test of bonded wool counts as zero."
        for part in parts:
            named = listed(part.sources) or self._line.name
            if part.terms and is_uncontrolled(
                self._line, self._figures.sources[named].source, part.pollutant
            ):
                yield f"{named} is uncontrolled: no device has an efficiency for {pollutant}."
            if part.upset[self._row] and not part.method[self._row]:
                yield f"{named} has no figure: a failed device has no stated efficiency for {pollutant}."
        failing = (one for one in self._estimates.credit.failings if one.rows[self._row])
        yield from dict.fromkeys(
            f"{one.device} earns no credit in this minute: {one.why}." for one in failing
        )

    def _steps(self, name: str) -> Iterator[Calculation]:
        if name == "loi":
            formula = "loi = the live signal, else the newest valid lab result, else the product's nominal"
            yield Calculation(formula=formula, result=self._derived(name), inputs=(self._loi(),))
        elif name in (PULL_RATE, MELT_RATE) and (melt := melt_inputs(self._line)):
            yield self._step(name, " − ".join(melt), [*map(self._measured, melt)], cited(self._line, "melt"))
        elif name == PULL_RATE and self._line.signal("glass_flow"):
            yield self._step(
                name, "glass_flow", [self._measured("glass_flow")], cited(self._line, "glass_flow")
            )
        elif name in (PULL_RATE, MAT_PULL_RATE):
            inputs = [*map(self._measured, MAT_SIGNALS), self._loi()]
            yield self._step(
                name, f"{_MAT} × (1 − loi), formed scan by scan", inputs, cited(self._line, "mat")
            )
        elif name == MAT_RATE:
            yield self._step(name, f"{_MAT}, formed scan by scan", [*map(self._measured, MAT_SIGNALS)])
        elif name.endswith("_level"):
            parts = (f"{name.removesuffix('_level')}_rate", PULL_RATE)
            inputs = [Input(part, self._derived(part), "worked out below") for part in parts]
            formula = " / ".join(parts)
            if others := self._other_lines(name):
                formula = f"{parts[0]} / ({PULL_RATE} + {others[1].name})"
                inputs.append(others[1])
            yield self._step(name, formula, inputs, cited(self._line, name))
            yield from (step for part in parts for step in self._steps(part))
        elif self._emission(name):
            yield from self._of_parts(name)

    def _of_parts(self, name: str) -> Iterator[Calculation]:
        """The sum, then each of its terms that has a step of its own, then the rates that they multiply."""
        terms, inputs, steps, citations = [], [], [], []
        parts = self._parts(name)
        for part in parts:
            # Where the parts are several, each input is named for its sources.
            whose = f"{listed(part.sources)} " if sum(not one.terms for one in parts) > 1 else ""
            if part.terms:
                source = self._figures.sources[part.sources[0]]
                for term in term_names(source, part.pollutant):
                    steps.append(self._term(source, term))
                    terms.append(f"{source.source.name} {term}")
                    inputs.append(Input(terms[-1], steps[-1].result, "worked out below"))
            elif step := self._at_stack(part, part.pollutant, whose):
                terms.append(step.formula)
                inputs += step.inputs
                citations.append(step.citation)
            elif len(parts) > 1:
                terms.append(f"{listed(part.sources)}, which has no test or factor")
        if terms and (others := self._other_lines(name)):
            terms.append(others[0].name)
            inputs.append(others[0])
        formula = " + ".join(terms) or "nothing: no analyser, stack test or factor gives it"
        yield self._step(name, formula, list(dict.fromkeys(inputs)), "; ".join(dict.fromkeys(citations)))
        yield from steps
        for rate in dict.fromkeys(one.name for one in (*inputs, *(step.inputs[1] for step in steps))):
            if rate in (PULL_RATE, MAT_RATE):
                yield from self._steps(rate)

    def _other_lines(self, name: str) -> tuple[Input, Input] | None:
        """For a figure of a shared stack: what the other lines send up it, and what they pull."""
        one, display = self._emission(name), self._site.display
        if not (one and (others := self._minutes.plant.sharing(self._line, one.place))):
            return None
        rate, pulled = of_other_lines(self._minutes, self._background.sharers, one.place, one.pollutant)
        names, origin = listed(other.name for other, _ in others), f"also on {one.place}"
        return (
            Input(f"{one.pollutant} of {names}", display.emission_rate.showing(rate[self._row]), origin),
            Input(f"{PULL_RATE} of {names}", display.glass_rate.showing(pulled[self._row]), origin),
        )

    def _at_stack(self, part: Part, pollutant: Pollutant, whose: str) -> Calculation | None:
        result, tested = (
            self._site.display.emission_rate.showing(part.rate[self._row]),
            self._estimates.tested(pollutant),
        )
        if (portion := part.portion) is not None:
            whole = self._site.display.emission_rate.showing(
                part.rate[self._row] / (portion.share or math.nan)
            )
            inputs = (
                Input(f"{whose}{portion.of}", whole, f"see {portion.of}_rate"),
                Input(f"{whose}share", PERCENT.showing(portion.share), portion.citation),
            )
            formula = " × ".join(one.name for one in inputs)
            return Calculation(formula=formula, result=result, inputs=inputs, citation=portion.citation)
        if part.method[self._row] == Method.MEASURED:
            return self._by_analysers(pollutant, analysed_stacks(self._line, pollutant)[part.sources], result)
        if part.sources in tested and (
            found := [one for rows, one in tested[part.sources].results if rows[self._row]]
        ):
            return self._by_test(found, tested[part.sources].level[self._row], part, whose)
        return None

    def _by_analysers(self, pollutant: Pollutant, stacks: Sequence[str], result: Quantity) -> Calculation:
        pairs = [(f"{stack}.{pollutant}", f"{stack}.flow") for stack in stacks]
        formula = " + ".join(" × ".join(pair) for pair in pairs) + ", formed scan by scan"
        inputs = [self._measured(name) for pair in pairs for name in pair]
        if any(one.value.unit.dimension == Dimension.FRACTION for one in inputs):
            formula += f"; ppm count at {pollutant.molecular_weight} g/mol and {MOLAR_VOLUME} L/mol"
        sharers = self._background.sharers
        for stack in dict.fromkeys(sharer.stack for sharer in sharers if sharer.stack in stacks):
            share = stack_share(self._figures.pull_rate, sharers, stack, pollutant)[self._row]
            inputs.append(Input(f"{stack} share", PERCENT.showing(share), "of the lines on it, by pull rate"))
            formula = formula.replace(f"{stack}.flow", f"{stack}.flow × {stack} share")
        citation = cited(self._line, f"{pollutant}_rate")
        return Calculation(formula=formula, result=result, inputs=tuple(inputs), citation=citation)

    def _by_test(self, results: Sequence[StackResult], scaled: float, part: Part, whose: str) -> Calculation:
        row, display, level = self._row, self._site.display, sum(one.found.level for one in results)
        each = (
            f"stack test of {r.test.product or r.test.line}, ended {iso(r.test.at, self._site.zone)}"
            for r in results
        )
        origin = "; ".join(dict.fromkeys(each))
        inputs = [
            Input(f"{whose}tested level", display.level.showing(level), origin),
            Input(PULL_RATE, self._derived(PULL_RATE), "worked out below"),
        ]
        if self._line.scale_by_binder or (level and not scaled):
            words = "binder applied per ton over the test's; 1 where either is unknown"
            inputs.append(
                Input(f"{whose}binder scale", NUMBER.showing(scaled / level if level else 1), words)
            )
        if part.upset[row]:
            rise = NUMBER.showing(part.rate[row] / (scaled * part.activity[row]))
            inputs.append(
                Input(f"{whose}rise", rise, "what passes the devices now, over what passes as tested")
            )
        return Calculation(
            formula=" × ".join(one.name for one in inputs),
            result=display.emission_rate.showing(part.rate[row]),
            inputs=tuple(inputs),
            citation=origin,
        )

    def _term(self, figures: SourceFigures, pollutant: Pollutant) -> Calculation:
        source, term, row, display = figures.source, figures.terms[pollutant], self._row, self._site.display
        own = None if term.reverted[row] else source.factors.get(pollutant)
        rows = rows_of(source.kind)
        table = rows.get(pollutant) or (rows.get(FILTERABLE_PM) if pollutant == PM else None)
        if (
            table
            and term.reverted[row]
            and not all(self._earns(c.name) for c in self._devices(figures, table))
        ):
            table = table.uncontrolled
        factor = table and table.factor_for(self._minutes.plant.products.get(str(self._figures.product[row])))
        basis = table.basis if table and not own else site_basis(source, pollutant)
        if own:
            citation, included = own.citation, own.includes
        else:
            citation = factor.citation(self._site.factor_table) if factor else ""
            included = tuple(c.name for c in self._devices(figures, table)) if table else ()
        origin = (
            (citation if own and own.per else f"{citation}; per ton of {basis}")
            if citation
            else "no ap42_class for the product"
        )
        if not all(map(self._earns, included)):
            origin += "; with the failed device's efficiency taken back out"
            if known(term.factor[row]) is None:
                origin = "no factor without the failed device, and no efficiency of it"
        inputs = [
            Input("factor", (own.unit(display) if own else display.level).showing(term.factor[row]), origin),
            self._activity(activity_of(self._line, source, basis), term.activity[row] / (source.share or 1)),
        ]
        if source.share is not None:
            inputs.append(Input("share", PERCENT.showing(source.share), "config"))
        factors = [i.name for i in inputs]
        for control in controls_of(self._line, source):
            share, why = efficiency(control, pollutant), "config"
            if control.name in included:
                share, why = 0.0, "the factor already includes it"
            elif not self._earns(control.name):
                share = self._estimates.credit.earned(control, pollutant)[row]
                why = f"cited for upsets: {control.upset_citation}" if share else "no credit in this minute"
            inputs.append(Input(f"{control.name} efficiency", PERCENT.showing(share), why))
            factors.append(f"(1 − {inputs[-1].name})")
        return Calculation(
            formula=f"{source.name} {pollutant} = {' × '.join(factors)}",
            result=display.emission_rate.showing(term.rate[row]),
            inputs=tuple(inputs),
            citation=citation,
        )

    def _devices(self, figures: SourceFigures, table: FactorRow) -> list[Control]:
        return [c for c in controls_of(self._line, figures.source) if c.kind in table.includes]

    def _earns(self, device: str) -> bool:
        return not any(
            one.device == device and one.rows[self._row] for one in self._estimates.credit.failings
        )

    def _activity(self, name: str, rate: float) -> Input:
        value = self._site.display.glass_rate.showing(rate)
        if name == FINISHED_RATE:
            if known(self._glass.mat_rate[self._row]) is not None or (
                has_mat(self._line) and not known(rate)
            ):
                name = MAT_RATE
            elif self._measured("product_rate").value.value is not None:
                name = "product_rate"
            else:
                return Input("finished product", value, f"glass_flow / (1 − loi); loi: {self._loi().origin}")
        return (
            Input(name, value, "worked out below") if name in (PULL_RATE, MAT_RATE) else self._measured(name)
        )

    def _loi(self) -> Input:
        origin, product = self._figures.loi_origin[self._row], self._figures.product[self._row]
        if origin == LoiOrigin.LIVE:
            return self._measured("loi")
        if origin == LoiOrigin.LAB:
            entry = self._background.lab[self._glass.lab_result[self._row]].entry
            words = f"lab result sampled {iso(entry.fact.at, self._site.zone)}, by {entry.author}"
            words += f" (entry {entry.seq})"
        elif origin == LoiOrigin.ASSUMED:
            words = f"assumed: the nominal LOI of {product}"
        else:
            words = f"no lab result or nominal LOI for {product or 'an unknown product'}"
        return Input("loi", PERCENT.showing(self._figures.loi[self._row]), words)

    def _measured(self, name: str) -> Input:
        signal = self._line.signal(name)
        if signal is None or (series := self._minutes.series(signal.id)) is None:
            return Input(name, Quantity(None, NUMBER), "not in the config")
        value, imported = (
            Quantity(known(series.mean[self._row]), series.unit),
            self._minutes.origin[self._row],
        )
        if value.value is None:
            return Input(name, value, "no good value at this time")
        if isinstance(signal.source, Constant):
            return Input(name, value, "a constant in the config")
        if imported != LIVE:
            return Input(name, value, f"the record, which here draws on import {imported}")
        return Input(name, value, f"device {signal.device}" if signal.device else "the record")

    def _derived(self, name: str) -> Quantity:
        if (series := self._figures.derived.get(SignalId.of(self._line.name, name))) is None:
            rate = added(self._parts(name), len(self._minutes)).rate[self._row]
            others = self._other_lines(name)
            return self._site.display.emission_rate.showing(rate + (others[0].value.base if others else 0.0))
        return Quantity(known(series.mean[self._row]), series.unit)

    def _step(self, name: str, formula: str, inputs: list[Input], citation: str = "") -> Calculation:
        result = self._derived(name)
        return Calculation(
            formula=f"{name} = {formula}", result=result, inputs=tuple(inputs), citation=citation
        )
