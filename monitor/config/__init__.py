"""TOML files in, a frozen `Plant` out."""
