"""Scenarios as files, flags, GRC fields and control messages."""
