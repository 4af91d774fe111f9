"""What the regulations and the permit ask, without I/O.

Each is a `RuleSet`. A `Limit` is a bound in force; `judging` finds each `Exceedance` and `Downtime` by it.
The `Calendar` dates recurring duties, and a `FiledTest` is a stack test with its result.
"""
