"""Particle swarm optimization: the swarm, and its velocity rules, topologies and schedules."""
