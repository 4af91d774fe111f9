"""The working behind a derived figure in one row: formula, inputs with their origins, and citations."""

from collections.abc import Iterator
from dataclasses import dataclass

from monitor.emissions.background import Background
from monitor.emissions.by_factor import is_uncontrolled, term_names
from monitor.emissions.credit import efficiency, failings
from monitor.emissions.derivation import MAT_PULL_RATE, MELT_RATE
from monitor.emissions.estimates import binder_scale, stack_share, tests_of, tests_used, untested
from monitor.emissions.figures import Figures, LoiOrigin, Method, SourceFigures
from monitor.emissions.glass import Glass, Making
from monitor.emissions.sources import (
    FINISHED_RATE,
    PULL_RATE,
    FactorRow,
    activity_of,
    controls_of,
    has_mat,
    melt_inputs,
    pollutants_of,
    rows_of,
    site_basis,
    stacks_of,
    tested_sources,
)
from monitor.plant.gases import MOLAR_VOLUME
from monitor.plant.lines import Control
from monitor.plant.measurements.minutes import MAT_RATE, MAT_SIGNALS, State
from monitor.plant.measurements.scans import LIVE
from monitor.plant.names import SignalId
from monitor.plant.pollutants import FILTERABLE_PM, PM, Pollutant
from monitor.plant.signals import Constant
from monitor.plant.times import iso
from monitor.plant.units import NUMBER, PERCENT, Dimension, Quantity, known
from monitor.rules.catalog import cited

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
        self._making = Making.of(self._minutes, background.products)
        self._glass = Glass(self._minutes, self._making, background)

    def steps(self, name: str) -> list[Calculation]:
        """For a local id: its own step first, then those of what it is made from."""
        return list(dict.fromkeys(self._steps(name)))

    def method(self, name: str) -> Method | None:
        estimate = self._figures.emissions.get(_pollutant_of(name))
        return Method(estimate.method[self._row]) if estimate else None

    def notes(self, name: str) -> Iterator[str]:
        if self._minutes.state[self._row] == State.STOPPED:
            yield "The line was stopped, so nothing is derived."
            return
        if self._minutes.state[self._row] == State.UNKNOWN:
            yield "Whether the line ran could not be read, so this time counts as operating."
        if self.method(name) is None:
            return
        yield "An estimate. Only a stack test shows compliance."
        pollutant = _pollutant_of(name)
        for figures in self._by_factor(pollutant):
            if is_uncontrolled(self._line, figures.source, pollutant):
                yield f"{figures.source.name} is uncontrolled: no device has an efficiency for {pollutant}."
        for signal, failing in failings(self._minutes, self._background):
            if failing[self._row]:
                device, _, parameter = signal.partition(".")
                why = (
                    "it was off"
                    if parameter == "off"
                    else f"{parameter} was outside its tested band or limit"
                )
                yield f"{device} earns no credit in this minute: {why}."

    def _steps(self, name: str) -> Iterator[Calculation]:
        pollutant = _pollutant_of(name)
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
            parts = (f"{pollutant}_rate", PULL_RATE)
            inputs = [Input(part, self._derived(part), "worked out below") for part in parts]
            yield self._step(name, " / ".join(parts), inputs, cited(self._line, name))
            yield from (step for part in parts for step in self._steps(part))
        elif self.method(name) is Method.MEASURED:
            yield self._by_analysers(pollutant)
        elif self.method(name) is Method.STACK_TEST:
            yield from self._by_test(pollutant)
            yield from self._steps(PULL_RATE)
        else:
            yield from self._by_factors(pollutant)

    def _by_analysers(self, pollutant: Pollutant) -> Calculation:
        pairs = [(f"{stack}.{pollutant}", f"{stack}.flow") for stack in stacks_of(self._line)]
        formula = " + ".join(" × ".join(pair) for pair in pairs) + ", formed scan by scan"
        inputs = [self._measured(name) for pair in pairs for name in pair]
        if any(one.value.unit.dimension == Dimension.FRACTION for one in inputs):
            formula += f"; ppm count at {pollutant.molecular_weight} g/mol and {MOLAR_VOLUME} L/mol"
        for stack in dict.fromkeys(sharer.stack for sharer in self._background.sharers):
            share = stack_share(self._figures.pull_rate, self._background.sharers, stack, pollutant)[
                self._row
            ]
            inputs.append(Input(f"{stack} share", PERCENT.showing(share), "of the lines on it, by pull rate"))
            formula = formula.replace(f"{stack}.flow", f"{stack}.flow × {stack} share")
        return self._step(f"{pollutant}_rate", formula, inputs, cited(self._line, f"{pollutant}_rate"))

    def _by_test(self, pollutant: Pollutant) -> Iterator[Calculation]:
        tests = tests_of(self._background.tests, pollutant)
        used = tests_used(self._minutes, self._making, tests)
        test = tests[used[self._row]]
        origin = f"stack test of {test.product or test.line}, ended {iso(test.at, self._site.zone)}"
        level = test.level(pollutant)
        inputs = [
            Input("tested level", self._site.display.level.showing(level), origin),
            Input(PULL_RATE, self._derived(PULL_RATE), "worked out below"),
        ]
        if self._line.scale_by_binder:
            scale = binder_scale(self._minutes, self._figures.pull_rate, tests, used)[self._row]
            words = "binder applied per ton over the test's; 1 where either is unknown"
            inputs.append(Input("binder scale", NUMBER.showing(scale), words))
        formula = " × ".join(i.name for i in inputs)
        covered = [self._figures.sources[name].source for name in tested_sources(self._line, pollutant)]
        if not any(pollutant in pollutants_of(source) for source in covered):
            for control in {c.name: c for s in covered for c in controls_of(self._line, s)}.values():
                if not self._earns(control.name) and (lost := efficiency(control, pollutant)):
                    inputs.append(
                        Input(f"{control.name} efficiency", PERCENT.showing(lost), "lost in this minute")
                    )
                    formula += f" / (1 − {inputs[-1].name})"
        others, steps = self._terms(pollutant)
        yield self._step(
            f"{pollutant}_rate", " + ".join([formula, *(i.name for i in others)]), inputs + others, origin
        )
        yield from steps

    def _by_factor(self, pollutant: Pollutant) -> list[SourceFigures]:
        """The sources for which factors give the figure."""
        sources, method = self._figures.sources.values(), self.method(f"{pollutant}_rate")
        if method is Method.STACK_TEST:
            return untested(self._line, sources, pollutant)
        return [
            s for s in sources if s.in_line and pollutant in s.emissions and method is not Method.MEASURED
        ]

    def _terms(self, pollutant: Pollutant) -> tuple[list[Input], list[Calculation]]:
        terms = [
            (source, part) for source in self._by_factor(pollutant) for part in term_names(source, pollutant)
        ]
        steps = [self._term(source, part) for source, part in terms]
        return [
            Input(f"{source.source.name} {part}", step.result, "worked out below")
            for (source, part), step in zip(terms, steps, strict=True)
        ], steps

    def _by_factors(self, pollutant: Pollutant) -> Iterator[Calculation]:
        inputs, steps = self._terms(pollutant)
        formula = " + ".join(i.name for i in inputs) or "nothing: no analyser, stack test or factor gives it"
        yield self._step(f"{pollutant}_rate", formula, inputs)
        yield from steps
        for name in dict.fromkeys(step.inputs[1].name for step in steps):
            if name in (PULL_RATE, MAT_RATE):
                yield from self._steps(name)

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
        lack = (
            "no factor without the failed device" if term.reverted[row] else "no ap42_class for the product"
        )
        origin = f"{citation}; per ton of {basis}" if citation else lack
        inputs = [
            Input("factor", display.level.showing(term.factor[row]), origin),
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
                share, why = 0.0, "no credit in this minute"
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
        return bool(self._figures.credited[device][self._row])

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
        series = self._figures.derived[SignalId.of(self._line.name, name)]
        return Quantity(known(series.mean[self._row]), series.unit)

    def _step(self, name: str, formula: str, inputs: list[Input], citation: str = "") -> Calculation:
        result = self._derived(name)
        return Calculation(
            formula=f"{name} = {formula}", result=result, inputs=tuple(inputs), citation=citation
        )


def _pollutant_of(name: str) -> Pollutant:
    """Of a figure such as `voc_rate`. For `pull_rate` it is none that the line emits."""
    return Pollutant(name.rpartition("_")[0])
