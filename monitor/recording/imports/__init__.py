"""Users' files: history, lab sheets and backtests."""
