MAX_WORK: int
