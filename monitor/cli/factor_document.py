"""AP-42's factors as a document."""

from typing import Any

from monitor.emissions.factors import Factor


def factor_document(factor: Factor) -> dict[str, Any]:
    """`english` is in lb/ton and `metric` in kg/Mg."""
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
