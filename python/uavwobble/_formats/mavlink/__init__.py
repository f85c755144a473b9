"""Live MAVLink: poses from an autopilot, and a log played as if it were one."""
