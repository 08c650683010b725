"""Codes, headings and numbers as they are typed into a spreadsheet."""

import math
import re
import unicodedata

_HEADINGS = {
    "network": "network net netw networkcode netcode knetwk red reseau netz ネットワーク сеть 台网 台网代码 네트워크",
    "station": "station sta stn stat stationcode stacode stationid kstnm estacion 観測点コード stationcd stncode "
    "станция кодстанции 台站 台站代码 관측소코드 지점코드",
    "code": "code id seedid netsta nslc site sitecode receiver receiverid node nodeid geophone код",
    "name": "name stationname 観測点 観測点名 название 台站名 台站名称 관측소 관측소명",
    "other_code": "sensorcode sensorid stacd stncd staid stnid staname stnname siteid stationno stationnumber",
    "location": "location loc locationcode loccode khole",
    "channel": "channel cha chan channelcode",
    "latitude": "latitude lat stla latitud breite 緯度 北緯 南緯 широта 纬度 위도",
    "longitude": "longitude lon long lng stlo longitud lange 経度 東経 西経 долгота 经度 경도",
    "x": "x easting east utmx utme utmeasting",
    "y": "y northing north utmy utmn utmnorthing",
    "elevation": "elevation elev altitude alt height z stel 標高",
    "depth": "depth stdp burial",
    "start": "start starttime startdate ondate from since begin installdate 開始 開始日",
    "end": "end endtime enddate offdate to until stop 終了 終了日",
    "azimuth": "azimuth az azi azim cmpaz orientation sensorazimuth sensororientation nazimuth 方位 方位角 設置方位",
    "dip": "dip",
    "rate": "samplerate",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
_UNITS = re.compile(r"[(\[].*|(?<=[\s_.-])(deg|degs|degree|degrees|dd|decimal|wgs84|metres|meters|km|feet|ft|m|n|e)\b")
_DEGREES = re.compile(r"(?:[nsew]|north|south|east|west)?(lat|long?)(?:itude)?(?:deg)?(?:[sw]|north|south|east|west)?")
_BLANK = re.compile(r"[-\u2013\u2014?]*|#?n/?a|na[nt]|null|none|unknown", re.IGNORECASE)
_ANGLE = re.compile(r"([+-]?\d+(?:\.\d+)?)\s*[°o:]\s*(?:(\d+(?:\.\d+)?)\s*['\u2032:]?\s*(?:(\d+(?:\.\d+)?)\D{0,2})?)?")


def clean(cell: str) -> str:
    """Without padding, invisible characters, or the quotes and marks that keep a spreadsheet's hands off."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
        cell = "".join(c for c in cell if unicodedata.category(c) != "Cf")
    cell = cell.strip()
    if quoted := re.fullmatch(r"=?([\"'\u201c\u2018])(.*)[\"'\u201d\u2019]", cell):
        return quoted[2].strip()
    return cell.removeprefix("'")


def plain(heading: str) -> str:
    """Its letters and digits in lower case, without accents or a unit."""
    bare = "".join(c for c in unicodedata.normalize("NFD", heading.lower()) if not "\u0300" <= c <= "\u036f")
    return re.sub(r"[\W_]", "", _UNITS.sub("", unicodedata.normalize("NFC", bare)))


def role(heading: str) -> str | None:
    """What a column holds, judged by its heading."""
    word = plain(heading)
    sided = re.search(r"(?<![a-z])([nsew]|north|south|east|west)(?![a-z])", heading.lower()) and _DEGREES.fullmatch(
        word
    )
    return _ROLES.get(sided[1] if sided else word)


def is_blank(cell: str) -> bool:
    return bool(_BLANK.fullmatch(cell))


def number(cell: str) -> float | None:
    """A finite number, with a decimal point or comma, or an angle such as 35°12'30"N. Otherwise None."""
    text = re.sub("[\u2212\u2013\u2010\u2011]", "-", cell).strip()
    text, sign = re.sub(r"^([\d.,]+)-$", r"-\1", text), 1
    if bracketed := re.fullmatch(r"\((.*)\)", text):
        text, sign = bracketed[1], -1
    elif side := re.fullmatch(r"([NSEW])\s*(\d.*)|(\d.*?)\s*([NSEW])", text, re.IGNORECASE):
        text, sign = side[2] or side[3], -1 if (side[1] or side[4]).upper() in "SW" else 1
    if re.fullmatch(r"[+-]?\d{1,3}([ ']\d{3})+([.,]\d*)?", text):
        text = re.sub("[ ']", "", text)
    elif re.fullmatch(r"[+-]?\d{1,3}((,\d{3})+\.\d+|(,\d{3}){2,})", text):
        text = text.replace(",", "")
    elif re.fullmatch(r"[+-]?\d{1,3}((\.\d{3})+,\d+|(\.\d{3}){2,})", text):
        text = text.replace(".", "")
    text = text.replace(",", ".")
    if angle := _ANGLE.fullmatch(text):
        minutes, seconds = float(angle[2] or 0), float(angle[3] or 0)
        if max(minutes, seconds) >= 60:
            return None
        size = abs(float(angle[1])) + minutes / 60 + seconds / 3600
        return sign * (-size if text.startswith("-") else size)
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text):
        return None
    return sign * float(text) if math.isfinite(float(text)) else None


def ungrouped(cell: str, separator: str | None) -> str:
    """Where commas part the cells, one within a number cannot be its decimal mark."""
    return cell.replace(",", "") if separator == "," and re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+", cell) else cell
