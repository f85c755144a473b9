"""Antennas and their patterns."""
