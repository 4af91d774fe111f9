"""The running process: supervised tasks, schedules and signals."""
