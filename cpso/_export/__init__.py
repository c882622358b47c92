"""`cpso.export`: one swarm for one space, as C99 that needs no Python."""
