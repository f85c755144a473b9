"""Where an aircraft is, and how it is turned."""
