"""Each stack test's working, in live formulas that end in its result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from monitor.parsing.units import parse_unit
from monitor.plant.pollutants import PM, VOC, Pollutant
from monitor.plant.site import Site
from monitor.plant.times import local
from monitor.plant.units import PERCENT, Quantity
from monitor.plant.wording.labels import in_words
from monitor.rules.stack_test import FiledTest, RunResult


@dataclass(frozen=True)
class _System:
    """The units and constants of 40 CFR 60.685(c)."""

    speed: str
    width: str
    weight: str
    flow: str
    concentration: str
    k_prime: str
    k: int


_SYSTEMS = {
    "us": _System("ft/min", "ft", "lb/ft2", "dscf/h", "gr/dscf", "0.03", 7000),
    "metric": _System("m/min", "m", "g/m2", "dscm/h", "g/dscm", "0.00006", 1000),
}


def write_test_sheet(sheet: Any, tests: Sequence[FiledTest], site: Site, head: Any, moment: Any) -> None:
    sheet.set_column(0, 0, 34)
    sheet.set_column(1, 6, 19)
    sheet.freeze_panes(0, 1)
    writer = _Writer(sheet, site, head, moment)
    for test in tests:
        writer.test(test)


def _mean(column: str, rows: Sequence[int]) -> str:
    return f"AVERAGE({','.join(f'{column}{row}' for row in rows)})"


class _Writer:
    """Each formula carries woolwatch's own result, for readers that do not calculate."""

    def __init__(self, sheet: Any, site: Site, head: Any, moment: Any) -> None:
        self._sheet, self._site, self._head, self._moment = sheet, site, head, moment
        self._system, self._units = _SYSTEMS[site.units], site.display
        self._row = 0
        """The row being written, counted from 1 as formulas do."""

    def test(self, test: FiledTest) -> None:
        self._heading(f"{test.line}, {test.product}, {local(test.at, self._site.zone):%Y-%m-%d}")
        pulls = [self._pulls(number, result) for number, result in enumerate(test.runs, 1)]
        by_5e = (VOC, PM) if all(s.organic and not s.others for r in test.runs for s in r.run.stacks) else ()
        if by_5e:
            ends = [
                self._run(number, *run) for number, run in enumerate(zip(test.runs, pulls, strict=True), 1)
            ]
            self._label(f"Test result [{self._units.level.symbol}]")
            for column, pollutant in zip("FG", by_5e, strict=True):
                if pollutant in test.levels:
                    cells = ",".join(f"{column}{row}" for row in ends)
                    self._formula(
                        column, f"AVERAGE({cells})", self._units.level.from_base(test.levels[pollutant])
                    )
        for pollutant in test.levels:
            if pollutant not in by_5e:
                self._pollutant(test, pollutant, pulls)
        self._row += 1

    def _pollutant(self, test: FiledTest, pollutant: Pollutant, pulls: Sequence[int]) -> None:
        """A gas in ppm stands as the mass that it makes. Either the runs' averages or their results count."""
        system, name = self._system, in_words(pollutant)
        self._heading(name, f"flow [{system.flow}]", f"concentration [{system.concentration}]")
        rows: dict[str, list[int]] = {}
        runs = []
        for number, (result, pull) in enumerate(zip(test.runs, pulls, strict=True), 1):
            first = self._row + 1
            for stack in result.run.sampling(pollutant):
                rows.setdefault(stack.name, []).append(self._label(f"Run {number}: {stack.name}"))
                mass = parse_unit(system.concentration).showing(stack.concentration(pollutant))
                self._inputs((stack.flow, system.flow), (mass, system.concentration))
            runs.append(f"SUMPRODUCT(B{first}:B{self._row},C{first}:C{self._row})/G{pull}")
        formula = f"AVERAGE({','.join(runs)})"
        if pollutant in test.of_averages:
            rate = "+".join(f"{_mean('B', own)}*{_mean('C', own)}" for own in rows.values())
            formula = f"({rate})/{_mean('G', pulls)}"
        self._label(f"{name} result [{self._units.level.symbol}]")
        self._formula("G", f"{formula}/{system.k}", self._units.level.from_base(test.levels[pollutant]))

    def _run(self, number: int, result: RunResult, pull: int) -> int:
        rate, system = self._units.emission_rate, self._system
        self._heading(
            f"Run {number}: stacks",
            f"flow [{system.flow}]",
            f"organic [{system.concentration}]",
            f"filterable [{system.concentration}]",
            "",
            f"VOC [{rate.symbol}]",
            f"PM [{rate.symbol}]",
        )
        first = self._row + 1
        for stack in result.run.stacks:
            row = self._label(stack.name)
            flow, organic, filterable = self._inputs(
                (stack.flow, system.flow),
                (stack.organic, system.concentration),
                (stack.filterable, system.concentration),
            )
            self._formula("F", f"B{row}*C{row}/{system.k}", flow * organic / system.k)
            if stack.filterable:
                self._formula(
                    "G", f"B{row}*(C{row}+D{row})/{system.k}", flow * (organic + filterable) / system.k
                )
        row = self._label(f"Run {number} level [{self._units.level.symbol}]")
        for column, pollutant in (("F", VOC), ("G", PM)):
            if pollutant in result.levels:
                level = self._units.level.from_base(result.levels[pollutant])
                self._formula(column, f"SUM({column}{first}:{column}{row - 1})/G{pull}", level)
        return row

    def _pulls(self, number: int, result: RunResult) -> int:
        system, glass = self._system, self._units.glass_rate
        self._heading(
            f"Run {number}: pull rates",
            f"line speed [{system.speed}]",
            f"mat width [{system.width}]",
            f"mat weight [{system.weight}]",
            "LOI [%]",
            f"glass flow [{glass.symbol}]",
            f"pull rate [{glass.symbol}]",
        )
        first = self._row + 1
        for pull, rate in zip(result.run.pulls, result.pull_rates, strict=True):
            self._row = row = self._row + 1
            self._sheet.write_datetime(row - 1, 0, local(pull.at, self._site.zone), self._moment)
            loi = result.run.loi if pull.loi is None else pull.loi
            self._inputs(
                (pull.line_speed, system.speed),
                (pull.mat_width, system.width),
                (pull.mat_weight, system.weight),
                (None if loi is None else Quantity(100 * loi, PERCENT), "%"),
                (pull.glass_flow, glass.symbol),
            )
            if rate is not None:
                from_mat = f"{system.k_prime}*B{row}*C{row}*D{row}*(1-E{row}/100)"
                self._formula("G", f"F{row}" if pull.glass_flow else from_mat, glass.from_base(rate))
        row = self._label(f"Run {number} mean pull rate")
        if given := result.run.pull_rate:
            self._sheet.write_number(f"G{row}", given.to(glass).value)
        elif result.pull_rate is not None:
            self._formula("G", f"AVERAGE(G{first}:G{row - 1})", glass.from_base(result.pull_rate))
        return row

    def _heading(self, *titles: str) -> None:
        self._row += 1
        for column, title in enumerate(titles):
            self._sheet.write_string(self._row - 1, column, title, self._head)

    def _label(self, text: str) -> int:
        self._row += 1
        self._sheet.write_string(self._row - 1, 0, text.replace("<r>", " <r>"))
        return self._row

    def _inputs(self, *given: tuple[Quantity | None, str]) -> list[float]:
        values = [quantity.to(parse_unit(unit)).value if quantity else None for quantity, unit in given]
        for column, value in enumerate(values, 1):
            if value is not None:
                self._sheet.write_number(self._row - 1, column, float(f"{value:.13g}"))
        return [value or 0.0 for value in values]

    def _formula(self, column: str, formula: str, value: float) -> None:
        self._sheet.write_formula(f"{column}{self._row}", f"={formula}", None, value)
