from cpso._core.support.part import Part

class Window(Part):
    scalable: int
