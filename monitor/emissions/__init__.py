"""Pull rates, emission factors and estimates. No I/O."""
