"""What the commands do, as calls that need no GNU Radio: bridge, fade, measure and fit."""
