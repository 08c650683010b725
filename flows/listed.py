"""The user's station lists as an import needs them, before there is a run or a store."""

from ..config.settings import Source
from ..sources.stations.coordinates import Frame
from ..sources.stations.index import StationIndex
from ..sources.stations.lists import read_station_file, station_files


def listed_stations(source: Source) -> StationIndex:
    lists = [read_station_file(item, Frame.of(source), lambda _: False) for item in station_files(source)]
    return StationIndex.of(lists)
