"""The vocabulary: units, signals, lines, scans, minutes and shifts. No I/O."""
