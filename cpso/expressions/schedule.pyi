"""The order of a formula's commands, for compiled code only. schedule.pxd describes it."""
