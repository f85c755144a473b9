"""Recordings of complex samples."""
