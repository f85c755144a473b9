"""The rays between two antennas: their directions, lengths and shares of the power."""
