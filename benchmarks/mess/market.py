"""The clean inputs for June 2024: a month to settle, and a holder's list with posted prices.

Four zones lie in a chain, each joined to the next by three equal lines. Every time is on daylight time.
"""

from datetime import datetime, timedelta

import polars as pl

from tccsettle.core.months import Month

JUNE = Month(2024, 6)
TIME = "%Y-%m-%dT%H:%M:%S-04:00"
ZONES = {  # the posted name, then the letter, the PTID, the usual name and the bus
    "WEST": ("A", "61752", "West", "NIAG"),
    "CAPITL": ("F", "61757", "Capital", "ALPS"),
    "HUD VL": ("G", "61758", "Hudson Valley", "ROSE"),
    "N.Y.C.": ("J", "61761", "New York City", "RAIN"),
}
_CORRIDORS = ("NIAG-ALPS", "ALPS-ROSE", "ROSE-RAIN")
_ROWS = {
    "reference/ownership": """facility,owner,share
        NIAG-ALPS_1,Lakeside Grid,1; NIAG-ALPS_2,Lakeside Grid,0.6; NIAG-ALPS_2,Upland Power,0.4
        NIAG-ALPS_3,Upland Power,1; ALPS-ROSE_1,Upland Power,1; ALPS-ROSE_2,River Electric,1
        ALPS-ROSE_3,River Electric,0.5; ROSE-RAIN_1,Metro Wires,1; ROSE-RAIN_2,Metro Wires,0.75
        ROSE-RAIN_3,River Electric,1""",
    "reference/rights": """right_id,kind,holder,poi,pow,mw,valid_from,valid_to
        GF-101,grandfathered_tcc,Village Light,WEST,CAPITL,40,2020-05-01,2030-04-30
        GF-102,grandfathered_tcc,Harbor Energy,CAPITL,N.Y.C.,25,2021-11-01,2027-10-31
        GF-103,grandfathered_tcc,Village Light,HUD VL,N.Y.C.,25,2019-05-01,2024-10-31""",
    "reference/rounds": """round_id,auction,kind,held_on,first_month,months,stage,capacity_pct
        spring_r1,spring,centralized,2024-03-15,2024-05,6,1,100""",
    "auctions/spring_r1/awards": """holder,side,poi,pow,mw
        Alder Trading,buy,WEST,N.Y.C.,410; Birch Capital,buy,WEST,HUD VL,260; Harbor Energy,buy,HUD VL,N.Y.C.,330
        Alder Trading,buy,CAPITL,N.Y.C.,120; Cedar Fund,buy,WEST,CAPITL,190; Cedar Fund,buy,CAPITL,HUD VL,85
        Village Light,sell,HUD VL,N.Y.C.,10""",
    "auctions/spring_r1/prices": "bus,price; NIAG,0; ALPS,1250.5; ROSE,2900; RAIN,4475.25",
    "dam/2024-06/outages": """facility,cause,responsible,start_time,end_time
        NIAG-ALPS_2,owner,,03T13,03T17; ALPS-ROSE_2,owner,Metro Wires,07T14,07T18; ROSE-RAIN_2,owner,,11T08,11T16
        NIAG-ALPS_3,iso,,15T13,16T09; ALPS-ROSE_3,owner,,19T12,19T15; ROSE-RAIN_3,owner,Upland Power,23T15,23T22""",
    "tccs": """holder,side,poi,pow,mw,period,valid_from,valid_to
        Alder Trading,buy,WEST,N.Y.C.,25,all,2024-05-01,2024-10-31
        Alder Trading,sell,WEST,N.Y.C.,8,all,2024-06-01,2024-06-30
        Alder Trading,buy,CAPITL,HUD VL,12,on_peak,2024-05-01,2024-06-30
        Birch Capital,buy,HUD VL,N.Y.C.,40,all,2023-11-01,2024-10-31
        Birch Capital,buy,WEST,CAPITL,7,off_peak,2024-06-01,2024-06-30
        Birch Capital,buy,N.Y.C.,CAPITL,3,all,2024-05-01,2025-04-30""",
}
_SPARE = {  # rows with keys of their own, each of which would move dollars
    "ownership": "ALPS-ROSE_3,Lakeside Grid,0.5; ROSE-RAIN_2,Upland Power,0.25",
    "rights": "GF-088,grandfathered_tcc,Harbor Energy,WEST,HUD VL,30,2018-05-01,2028-04-30",
    "awards": "Birch Capital,buy,CAPITL,N.Y.C.,45; Alder Trading,buy,WEST,CAPITL,20; Cedar Fund,buy,WEST,N.Y.C.,15",
    "outages": "ROSE-RAIN_3,owner,,09T12,09T18; NIAG-ALPS_3,owner,,13T10,13T16; ALPS-ROSE_2,owner,,17T14,17T20",
    "binding": "11T09,ROSE-RAIN,-55,300; 11T11,ROSE-RAIN,-71.5,300; 23T19,ROSE-RAIN,-64,300",
    "tccs": """Alder Trading,buy,HUD VL,N.Y.C.,18,all,2024-05-01,2024-10-31
        Birch Capital,buy,WEST,HUD VL,9,all,2024-06-01,2024-06-30""",
}


def _table(*lines: str) -> pl.DataFrame:
    """All text. Rows end at a semicolon too, and `03T13` is short for 13:00 on 3 June."""
    text = "\n".join(line.strip() for line in "\n".join(lines).replace(";", "\n").splitlines())
    rows = pl.read_csv(text.encode(), infer_schema=False)
    return rows.with_columns(pl.all().str.replace(r"^(\d\dT\d\d)$", "2024-06-${1}:00:00-04:00"))


def spare(name: str, columns: list[str]) -> pl.DataFrame:
    return _table(",".join(columns), _SPARE[name])


def month() -> dict[str, pl.DataFrame]:
    hours = [datetime(2024, 6, 1) + timedelta(hours=n) for n in range(720)]
    binds = {h: h.day // 4 % 3 for h in hours if h.day % 2 and 12 <= h.hour < 18}  # the corridor, by hour
    shadow = {h: 1.5 * (30 + h.day + 2 * h.hour) for h in binds}
    prices = (
        f"{h:{TIME}},{zone},{(shadow[h] / 3 if binds.get(h, 3) < n else 0) + n * (1 + h.hour % 4) / 4}"
        for h in hours
        for n, zone in enumerate(ZONES)
    )
    sides = ("WEST,injection", "N.Y.C.,withdrawal")
    made = {
        "reference/facilities": _table(
            "facility,from_bus,to_bus,reactance,kind",
            *(f"{c}_{n},{c.replace('-', ',')},0.02,line" for c in _CORRIDORS for n in (1, 2, 3)),
        ),
        "reference/locations": _table("location,bus,weight,zone", *(f"{z},{v[3]},1,{v[0]}" for z, v in ZONES.items())),
        "reference/constraints": _table(
            "constraint_id,monitored,contingency,limit_mw", *(f"{c},{c}_1,,300" for c in _CORRIDORS)
        ),
        "dam/2024-06/prices": _table("hour,location,congestion", *prices),
        "dam/2024-06/schedules": _table(
            "hour,location,side,mwh", *(f"{h:{TIME}},{side},{850 + 5 * h.hour}" for h in hours for side in sides)
        ),
        "dam/2024-06/binding": _table(
            "hour,constraint_id,shadow_price,limit_mw",
            *(f"{h:{TIME}},{_CORRIDORS[n]},{-shadow[h]},300" for h, n in binds.items()),
        ),
    }
    return made | {path: _table(text) for path, text in _ROWS.items() if path != "tccs"}


def holder() -> dict[str, pl.DataFrame]:
    header = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"
    posted = (
        f"06/{day}/2024 {hour:02}:00,{zone},{ZONES[zone][1]},{30 + hour + n / 2 + cost},{n / 2},{0 - cost}"
        for day in range(13, 17)
        for hour in range(24)
        for n, zone in enumerate(ZONES)
        for cost in [n * (day + hour % 7) / 4]
    )
    return {"damlbmp": _table(header, *posted), "tccs": _table(_ROWS["tccs"])}
