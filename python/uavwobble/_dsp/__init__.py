"""The engine: a scene of nodes and links, a planner for each link, and a compiled player."""
