"""Europe's bidding zones, and the names that publishers give them."""

import re
import unicodedata
from functools import lru_cache

# Each zone's EIC code and other names.
_ZONES = {
    "AT": ("10YAT-APG------L", "Austria,Österreich,AUT"),
    "BE": ("10YBE----------2", "Belgium,Belgien,BEL"),
    "BG": ("10YCA-BULGARIA-R", "Bulgaria,BGR"),
    "CH": ("10YCH-SWISSGRIDZ", "Switzerland,Schweiz,CHE"),
    "CZ": ("10YCZ-CEPS-----N", "Czechia,Czech Republic,Tschechien,CZE"),
    "DE-LU": ("10Y1001A1001A82H", "DE,GER,DEU,Germany,Deutschland,Luxembourg,LU"),
    "DK1": ("10YDK-1--------W", "Denmark 1,Dänemark 1"),
    "DK2": ("10YDK-2--------M", "Denmark 2,Dänemark 2"),
    "EE": ("10Y1001A1001A39I", "Estonia,Eesti"),
    "ES": ("10YES-REE------0", "Spain,España,español,ESP"),
    "FI": ("10YFI-1--------U", "Finland,Soome,Suomi,FIN"),
    "FR": ("10YFR-RTE------C", "France,Frankreich,Francia,FRA"),
    "GR": ("10YGR-HTSO-----Y", "Greece,GRC"),
    "HR": ("10YHR-HEP------M", "Croatia,HRV"),
    "HU": ("10YHU-MAVIR----U", "Hungary,Ungarn,HUN"),
    "IE": ("10Y1001A1001A59C", "Ireland,IRL"),
    "IT-Calabria": ("10Y1001C--00096J", "CALA"),
    "IT-Centre-North": ("10Y1001A1001A70O", "CNOR"),
    "IT-Centre-South": ("10Y1001A1001A71M", "CSUD"),
    "IT-North": ("10Y1001A1001A73I", "Italien Nord,Italy North,Northern Italy"),
    "IT-Sardinia": ("10Y1001A1001A74G", "SARD"),
    "IT-Sicily": ("10Y1001A1001A75E", "SICI"),
    "IT-South": ("10Y1001A1001A788", "SUD"),
    "LT": ("10YLT-1001A0008Q", "Lithuania,Leedu,LTU"),
    "LV": ("10YLV-1001A00074", "Latvia,Läti,LVA"),
    "ME": ("10YCS-CG-TSO---S", "Montenegro,MNE"),
    "NL": ("10YNL----------L", "Netherlands,Niederlande,Nederland,NLD"),
    "NO1": ("10YNO-1--------2", "Norway 1,Norwegen 1,Oslo"),
    "NO2": ("10YNO-2--------T", "Norway 2,Norwegen 2,Kr.sand"),
    "NO3": ("10YNO-3--------J", "Norway 3,Norwegen 3,Tr.heim"),
    "NO4": ("10YNO-4--------9", "Norway 4,Norwegen 4,Tromsø"),
    "NO5": ("10Y1001A1001A48H", "Norway 5,Norwegen 5,Bergen"),
    "PL": ("10YPL-AREA-----S", "Poland,Polen,POL"),
    "PT": ("10YPT-REN------W", "Portugal,portugués,PRT"),
    "RO": ("10YRO-TEL------P", "Romania,ROU,TEL"),
    "RS": ("10YCS-SERBIATSOV", "Serbia,SRB"),
    "SE1": ("10Y1001A1001A44P", "Sweden 1,Schweden 1"),
    "SE2": ("10Y1001A1001A45N", "Sweden 2,Schweden 2"),
    "SE3": ("10Y1001A1001A46L", "Sweden 3,Schweden 3"),
    "SE4": ("10Y1001A1001A47J", "Sweden 4,Schweden 4"),
    "SI": ("10YSI-ELES-----O", "Slovenia,Slowenien,SVN"),
    "SK": ("10YSK-SEPS-----K", "Slovakia,SVK"),
}
EIC = {zone: code for zone, (code, _) in _ZONES.items()}


def _plain(text: str) -> str:
    """Lower-case words without accents, with "DK1" as "dk 1"."""
    letters = unicodedata.normalize("NFKD", text[:200]).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z]+|\d+", letters.lower()))


@lru_cache(maxsize=128)
def _names(area: str) -> list[str]:
    for zone, (code, others) in _ZONES.items():
        if _plain(area) in (names := [_plain(name) for name in (zone, code, *others.split(","))]):
            return names
    return [_plain(area)]


def is_area(name: str, area: str) -> bool:
    return _plain(name).removeprefix("bzn ") in _names(area)


def mentions(heading: str, area: str) -> bool:
    # SMARD has columns for Germany's neighbours and for the zone that was split in 2018.
    text = f" {_plain(heading)} "
    if re.search("anrainer|neighbo|de at lu", text) and _plain(area) in _names("DE-LU"):
        return False
    return any(f" {name} " in text for name in _names(area))


def zones_in(heading: str) -> list[str]:
    """The zones whose code a heading holds, in capitals, or whose full name."""
    text = f" {_plain(heading)} "
    return [
        zone
        for zone, (_, names) in _ZONES.items()
        if re.search(rf"(?<![\w/]){zone}(?![\w/])", heading)
        or any(f" {_plain(name)} " in text for name in names.split(",") if len(name) > 4)
    ]
