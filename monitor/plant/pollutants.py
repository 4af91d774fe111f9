"""The pollutants: their names, and what is known of each whatever the plant."""

from monitor.plant.names import Name


class Pollutant(Name):
    """A pollutant's name, as the config and the record spell it, such as `filterable_pm`."""

    __slots__ = ()

    @property
    def molecular_weight(self) -> float | None:
        """In g/g-mole. None for particles and mixtures, which cannot be given in ppm."""
        return _MOLECULAR_WEIGHTS.get(self)

    @property
    def stand_in(self) -> "Pollutant | None":
        """The one whose control efficiency holds for it, where it has none of its own."""
        return _STAND_INS.get(self)

    @property
    def names(self) -> "tuple[Pollutant, ...]":
        """Its own, and any other for the same total: AP-42 has SOx for some sources and SO₂ for others."""
        return (self, _STAND_INS[self]) if self in (SO2, SOX) else (self,)

    @property
    def parts(self) -> "tuple[Pollutant, ...]":
        """The pollutants that a cap or threshold on it adds up. Except for a sum, that is itself."""
        return _HAZARDOUS if self == HAP else (self,)


VOC = Pollutant("voc")
PM = Pollutant("pm")
"""The filterable part and the condensable organic part together, as Method 5E catches them."""
FILTERABLE_PM = Pollutant("filterable_pm")
CONDENSABLE_ORGANIC = Pollutant("condensable_organic")
PM10 = Pollutant("pm10")
PM2_5 = Pollutant("pm2_5")
SOX = Pollutant("sox")
SO2 = Pollutant("so2")
CO = Pollutant("co")
COS = Pollutant("cos")
HF = Pollutant("hf")
HCL = Pollutant("hcl")
FORMALDEHYDE = Pollutant("formaldehyde")
PHENOL = Pollutant("phenol")
PHENOLICS = Pollutant("phenolics")
METHANOL = Pollutant("methanol")
CHROMIUM = Pollutant("chromium")
LEAD = Pollutant("lead")
HAP = Pollutant("hap")
"""The hazardous air pollutants together. It is a sum, and is never measured."""
ANY_HAP = "any-hap"
"""What a cap is of that holds for each of them by itself."""
OF_BINDER = (FORMALDEHYDE, PHENOL, PHENOLICS, METHANOL)
"""What a phenol-formaldehyde binder gives off, and unbonded wool does not."""

POLLUTANTS = tuple(map(Pollutant, (
    "voc", "pm", "filterable_pm", "pm10", "condensable_organic", "condensable_inorganic", "sox", "so2", "so3",
    "nox", "n2o", "co", "co2", "h2s", "phenolics", "phenol", "formaldehyde", "fluorides", "methanol", "cos",
    "hf", "hcl", "chromium", "pm2_5", "ammonia", "lead",
)))  # fmt: skip
"""Those that a config or a stack test may name."""

# SOx counts as SO₂, and NOx as NO₂.
_MOLECULAR_WEIGHTS = {
    "formaldehyde": 30.03, "phenol": 94.11, "methanol": 32.04, "co": 28.01, "cos": 60.07, "hf": 20.01,
    "hcl": 36.46, "co2": 44.01, "so2": 64.06, "sox": 64.06, "nox": 46.01, "n2o": 44.01, "h2s": 34.08,
    "ammonia": 17.03,
}  # fmt: skip
_STAND_INS = {FILTERABLE_PM: PM, VOC: CONDENSABLE_ORGANIC, SOX: SO2, SO2: SOX}
_HAZARDOUS = (FORMALDEHYDE, PHENOL, METHANOL, COS, HF, HCL, CHROMIUM, LEAD)
