from .part import Part

class Search(Part):
    capacity: int

class Screen(Part): ...
class Monitor(Part): ...
