"""Networks of radios: their values, files and control lines."""
