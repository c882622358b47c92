"""What every part needs: memory, saved state, random numbers and threads."""
