"""Parts that give the engine the habits of other swarm libraries."""
