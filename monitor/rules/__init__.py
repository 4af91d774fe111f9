"""One module a regulation, each number beside its citation. No I/O."""
