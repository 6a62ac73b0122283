"""The same synthetic rain in each provider's layout."""

import datetime

import numpy as np

from gauge_files import at, hourly_rain

RAIN = hourly_rain("2021-06-01", 30, seed=3, showers_a_day=1)
HOUR = datetime.timedelta(hours=1)
HOURS = list(zip((RAIN.axis.starts + 60).tolist(), RAIN.depth_mm.tolist(), strict=True))
DAILY_MM = RAIN.depth_mm.reshape(-1, 24).sum(axis=1).round(1)
DAYS = list(zip(np.arange(at("2021-06-01"), at("2021-07-01"), 1440).tolist(), DAILY_MM.tolist(), strict=True))


def lines(*parts):
    return "\n".join(line for part in parts for line in ([part] if isinstance(part, str) else part)) + "\n"


def comma(number):
    return f"{number:g}".replace(".", ",").replace("0,", ",", number < 1)


def inmet(header="Data;Hora UTC", stamp="%Y/%m/%d;%H%M UTC"):
    title = (
        "REGIÃO:;S\nUF:;PR\nESTAÇÃO:;SÃO JOSÉ\nCODIGO (WMO):;A999\nLATITUDE:;-25,5\nLONGITUDE:;-49,25\nALTITUDE:;922,5"
    )
    header += ";PRECIPITAÇÃO TOTAL, HORÁRIO (mm);TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);"
    return lines(title, "DATA DE FUNDACAO:;28/01/03", header, (f"{t:{stamp}};{comma(mm)};15,2;" for t, mm in HOURS))


def inmet_database():
    title = "Nome: SÃO JOSÉ\nCodigo Estacao: A999\nLatitude: -25.5\nLongitude: -49.25\nAltitude: 922.5\n"
    header = "Data Medicao;Hora Medicao;PRECIPITACAO TOTAL, HORARIO(mm);"
    return lines(title, header, (f"{t:%Y-%m-%d;%H%M};{mm};" for t, mm in HOURS))


def knmi(hour="HH", listed=1):
    places = [f"# {999 - n}:         5.180       52.100       1.90  DE PROEF" for n in range(listed)]
    title = [
        "# SOURCE: KNMI",
        "# STN      LON(east)   LAT(north)     ALT(m)  NAME",
        *places,
        "# RH = (in 0.1 mm), rain",
    ]
    rows = (
        f"  999,{t - HOUR:%Y%m%d},{(t - HOUR).hour + 1:5},  112,{round(mm * 10) or -(t.hour == 5):5},    0"
        for t, mm in HOURS
    )
    return lines(title, f"# STN,YYYYMMDD,   {hour},    T,   RH,    Y", "", rows)


def knmi_daily(column):
    return lines(f"STN,YYYYMMDD,   {column},   SX,", (f"999,{t:%Y%m%d},{round(mm * 10):5},    0," for t, mm in DAYS))


def usgs(site="01234567", series="90643", temperature_first=False):
    names = [f"{series}_00045\t{series}_00045_cd", "7_00020\t7_00020_cd"][:: -1 if temperature_first else 1]
    cells = ([f"{mm / 25.4:.6f}\tA", "21.5\tA"][:: -1 if temperature_first else 1] for _, mm in HOURS)
    rows = (
        f"USGS\t{site}\t{t - 5 * HOUR:%Y-%m-%d %H:%M}\tCDT\t{a}\t{b}"
        for (t, _), (a, b) in zip(HOURS, cells, strict=True)
    )
    header = "agency_cd\tsite_no\tdatetime\ttz_cd\t" + "\t".join(names)
    return lines(f"#    USGS {site} TEST CREEK\n#", header, "5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s", rows)


def usgs_from_r():
    rows = (f'"USGS","01234567",{t - 5 * HOUR},{mm / 25.4:.6f},"A","America/Chicago"' for t, mm in HOURS)
    return lines('"agency_cd","site_no","dateTime","X_00045_00000","X_00045_00000_cd","tz_cd"', rows)


def open_meteo(places=((55.75, 49.25),)):
    ids = [f"{index}," for index in range(len(places))] if len(places) > 1 else [""]
    first = "location_id," * (len(places) > 1)
    return lines(
        f"{first}latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        (f"{key}{lat},{lon},116.0,10800,Europe/Moscow,GMT+3" for key, (lat, lon) in zip(ids, places, strict=True)),
        f"\n{first}time,temperature_2m (°C),rain (mm),precipitation (mm),precipitation_probability (%)",
        (f"{key}{t + 3 * HOUR:%Y-%m-%dT%H:%M},12.5,0.00,{mm:.2f},40" for key in ids for t, mm in HOURS),
    )


def half_hours():
    return ((t - HOUR + half * HOUR / 2, mm) for t, mm in HOURS for half in (0, 1))


def giovanni(product="GPM_3IMERGHH_07", box="49.15,55.65,49.25,55.75"):
    title = f'Title:,"Time Series, Area-Averaged"\nData Bounding Box:,"{box}"\nURL to Reproduce Results:,"giovanni"'
    name = f"mean_{product}_precipitation"
    return lines(title, f"Fill Value ({name}):, -9999.9\n", f"time, {name}", (f"{t},{mm}" for t, mm in half_hours()))


def giovanni_point():
    title = "prod_name,GPM_3IMERGHH.07\nunit,mm/hr\nundef,-9999.9\nlat,55.75\nlon,49.25\nlat_resolution,0.1\n"
    return lines(title, "Timestamp (UTC),Data", (f"{t:%Y-%m-%d %H:%M},{mm}" for t, mm in half_hours()))


def ghcn_line(element, cells):
    return f"USC00999999202106{element}" + "".join(f"{cell:>8}" for cell in [*cells, *["-9999   "] * (31 - len(cells))])


def ghcn_dly():
    return lines(ghcn_line("TMAX", ["250  0"] * 30), ghcn_line("PRCP", [f"{round(mm * 10)}  0" for _, mm in DAYS]))


def ghcn_elements(header=""):
    values = ((t, *pair) for t, mm in DAYS for pair in (("TMAX", 250), ("PRCP", round(mm * 10))))
    return header + lines(f"USC00999999,{t:%Y%m%d},{element},{value},,,7,0700" for t, element, value in values)


def ghcn_columns(spelt):
    rows = (f'"USC00999999","{t:%Y-%m-%d}","31.5","-87.5","TEST, AL US","{spelt(mm)}",",,7"' for t, mm in DAYS)
    return lines('"STATION","DATE","LATITUDE","LONGITUDE","NAME","PRCP","PRCP_ATTRIBUTES"', rows)
