"""A simulated plant, for the demo, the tests and the benchmarks."""
