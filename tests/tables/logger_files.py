"""One log, written as each kind of logger writes it.

The layouts are those of public sample files and of the programs that read them. The readings are made up.
"""

from datetime import datetime, timedelta

import numpy as np

START = datetime(2025, 3, 14, 23, 50)
INTERVAL = 30.0
NAMES = ["hot", "upper", "lower", "cold"]
#: Two plateaus of 15 minutes, in °C.
READINGS = np.repeat([[75.0, 60.0, 40.0, 25.0], [70.0, 55.0, 40.0, 25.0]], 30, axis=0)
READINGS = np.round(READINGS + np.random.default_rng(0).normal(0, 0.003, READINGS.shape), 4)


def _rows(readings, style="{:.4f}", bad="NAN", first=0):
    """Each row's number, moment and cells."""
    for number, row in enumerate(readings, first):
        cells = [bad if np.isnan(value) else style.format(value) for value in row]
        yield number, START + timedelta(seconds=INTERVAL * number), cells


def _text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def toa5(readings, names=None, first=0):
    names = names or [f"{name}_Avg" for name in NAMES]
    head = [
        ["TOA5", "Bench", "CR1000X", "1", "CR1000X.Std.06", "CPU:column.CR1X", "7", "Table1"],
        ["TIMESTAMP", "RECORD", *names],
        ["TS", "RN", *["Deg C"] * 4],
        ["", "", *["Avg"] * 4],
    ]
    rows = [[f'"{moment}"', number, *cells] for number, moment, cells in _rows(readings, bad='"NAN"', first=first)]
    return _text([[f'"{cell}"' for cell in row] for row in head] + rows)


def benchlink(readings, delimiter=",", decimal=".", first=0):
    head = [["Name:", "Data Instr INSTR 3/14/2025 23:50:00"], ["Owner:", "lab"], ["Total Channels:", 60]]
    head.append(["Channel", "Name", "Function", "Range", "Resolution", "Scale", "Gain", "Offset", "Label", "Low"])
    head += [[101 + n, "", "Temp (Type K)", "None", "C", "False", 1, 0, "C", 0] for n in range(60)]
    head.append(["Scan  Control:", "Start Action:", "Immediately", "Stop Action:", "User Terminated"])
    channels = [cell for n, name in enumerate(NAMES, 101) for cell in (f"{n} <{name}> (C)", f"Alarm {n}")]
    rows = [
        [number + 1, f"{moment:%m/%d/%Y %H:%M:%S}:017", *(x for cell in cells for x in (cell.replace(".", decimal), 0))]
        for number, moment, cells in _rows(readings, bad="-9.9E+37", first=first)
    ]
    return _text([*head, ["Scan", "Time", *channels], *rows], delimiter)


def benchvue(readings):
    head = [["Address", "USB0::1"], ["Model", "DAQ970A"], ["Channel", "Function", "Range", "Unit", "Gain", "Offset"]]
    head += [[101 + n, "Temperature", 1, "°C", 1, 0] for n in range(4)]
    head.append(["Scan Sweep Time (Sec)", "Scan Number", *(f"{n} (°C)- {name}" for n, name in enumerate(NAMES, 101))])
    rows = [[f"{moment}.610", n + 1, *cells] for n, moment, cells in _rows(readings, "{:+.8E}", "+9.90000000E+37")]
    return _text(head + rows)


def graphtec(readings, heading="Number,Date&Time,ms", unit="degC", bad="+++++++"):
    head = [["Vendor", "GRAPHTEC Corporation"], ["Model", "GL820"], ["Start time", "2025-03-14", "23:50:00"]]
    head += [["AMP settings"], ["CH,Signal name,Input,Range,Filter,Span"]]
    head += [[f"CH{n}", f' " {name}"', "TEMP,TC_K,Off,70.000000,20.000000", unit] for n, name in enumerate(NAMES, 1)]
    head += [
        ["Data"],
        [heading, "CH1,CH2,CH3,CH4,CH5,Alarm1-10,AlarmOut"],
        ["NO.,Time,ms", *[unit] * 5, "A1234567890,A1234"],
    ]
    rows = [
        [number + 1, f"{moment:%Y/%m/%d %H:%M:%S}", 200, *cells, " BURNOUT", "LLLLLLLLLL", "LLLL"]
        for number, moment, cells in _rows(readings, "+ {:.4f}", bad)
    ]
    return _text(head + rows)


def graphtec_with_one_heading_row(readings):
    head = [["Vendor,GRAPHTEC Corporation"], ["AMP settings"], ["CH,Signal name,Amp,Input,Range,Span,,Unit,Color,,"]]
    head += [[f"CH{n}", name, "M,TEMP,TC_K,100,0,degC,5,23,30"] for n, name in enumerate(NAMES, 1)]
    head += [["CH,Position,Vernier"], ['CH1,50%,"100,00%"'], ["Data"], ["Number,Date,Time,us,CH1,CH2,CH3,CH4,Alarm"]]
    rows = [
        [number + 1, f"{moment:%d/%m/%Y,%H:%M:%S}", 0, *(f'"{cell}"'.replace(".", ",") for cell in cells), "LLLL"]
        for number, moment, cells in _rows(readings, "{:+.4f}", "-------")
    ]
    return _text(head + rows)


def labview(readings, x_columns="One", segment=None, restart=False, delimiter="\t", decimal="."):
    """With a header for each `segment` of so many rows, whose X values may `restart` from zero."""
    lines = [["LabVIEW Measurement", ""], ["Decimal_Separator", "."], ["X_Columns", x_columns], ["***End_of_Header***"]]
    gap = [""] if x_columns == "Multi" else []
    for first in range(0, len(readings), segment or len(readings)):
        rows = list(_rows(readings[first : first + (segment or len(readings))], bad="NaN", first=first))
        moment = rows[0][1]
        zero = first if restart else 0
        tags = {"Samples": len(rows), "Date": f"{moment:%Y/%m/%d}", "Time": f"{moment:%H:%M:%S}.2500000000000000001"}
        tags |= {"Y_Unit_Label": "Deg C", "X0": f"{INTERVAL * (first - zero):.16E}", "Delta_X": f"{INTERVAL:f}"}
        lines += [[""], ["Channels", 4], *([tag, *[value, *gap] * 4] for tag, value in tags.items())]
        lines += [["***Start_Special***"], ["Packet_Notes"], [1, 2, 3, 4, 5], ["***End_Special***"]]
        lines += [["***End_of_Header***"], ["X_Value", *_between(NAMES, "X_Value", gap), "Comment"]]
        for number, _, cells in rows:
            x = "" if x_columns == "No" else f"{INTERVAL * (number - zero):f}"
            lines.append([x, *_between(cells, x, gap), *["load changed"] * (number == 30)])
    return _text(lines, delimiter).replace(".", decimal)


def _between(cells, x, gap):
    return [each for cell in cells for each in (x, cell)][1:] if gap else cells


def unknown(readings, head, first=0):
    """A logger that is not known by name."""
    return head + _text([moment, *cells] for _, moment, cells in _rows(readings, bad="OVER", first=first))


HEADINGS = f"Time,{','.join(NAMES)}\n"
UNITS = "Unit,°C,°C,°C,°C\n"
SETTINGS = "Channel,Name,Type,Gain,Filter\n" + "".join(f"{n},spare,K,1,off\n" for n in range(50))
WRITERS = {
    "TOA5": toa5,
    "TOA5, appended to": lambda x: toa5(x[:20]) + toa5(x[20:], first=20),
    "BenchLink": benchlink,
    "BenchLink, decimal commas": lambda x: benchlink(x, ";", ","),
    "BenchLink, tabs, two scans": lambda x: benchlink(x[:20], "\t") + benchlink(x[20:], "\t", first=20),
    "BenchVue": benchvue,
    "Graphtec": graphtec,
    "Graphtec, Japanese": lambda x: graphtec(x, "番号,日付 時間,ms", "ﾟC", "BURNOUT"),
    "Graphtec, one heading row": graphtec_with_one_heading_row,
    "LabVIEW": labview,
    "LabVIEW, commas": lambda x: labview(x, delimiter=","),
    "LabVIEW, no times, decimal commas": lambda x: labview(x, "No", decimal=","),
    "LabVIEW, times for each channel": lambda x: labview(x, "Multi", 25),
    "LabVIEW, segments": lambda x: labview(x, "No", 7),
    "LabVIEW, segments that restart": lambda x: labview(x, "One", 7, restart=True, decimal=","),
    "LabVIEW, a header for each row": lambda x: labview(x, "No", 1, restart=True),
    "a long set-up": lambda x: unknown(x, SETTINGS + HEADINGS + UNITS),
    "units above the headings": lambda x: unknown(x, UNITS + "Mode,TC,TC,TC,TC\n" + HEADINGS),
    "three heading rows": lambda x: unknown(x, HEADINGS + UNITS + ",Avg,Avg,Avg,Avg\n"),
    "tags above the channels": lambda x: unknown(x, HEADINGS + "Ch,A1,A2,A3,A4\n" + UNITS),
    "a header for each segment": lambda x: "".join(
        unknown(x[n : n + 20], f"Segment,{n}\n{HEADINGS}{UNITS}", n) for n in range(0, len(x), 20)
    ),
}
