"""The running process.

The `Daemon` supervises a task for each `Service` that the config calls for. The `Writer` gets each scan onto
the disk, the `Processor` works out all that follows from them, and the `Timekeeper` says what time it is.
"""
