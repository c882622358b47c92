from cpso._core.support.part import Part

class Regression(Part):
    def __init__(self, d: int) -> None: ...
