from ..flight import Flight
from ..random import Random
from ..region import Region
from ..search import Search

class Hybrid(Search):
    def __init__(self, region: Region, flight: Flight, random: Random) -> None: ...
