"""However engineers lay the data out, one small feeder's readings give that feeder."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from graphlearn_lite.cli import main
from graphlearn_lite.files import FileError, read_measurements, write_measurements

BUSES, M = ["Bay", "Dock 2", "Pump", "Yard"], 24
LINES = {(3, 0): 0.4 + 0.7j, (0, 1): 1.1 + 0.6j, (0, 2): 0.8 + 0.3j}
BOTH = "--voltages V.csv --currents I.csv"


def feeder(lines=LINES, m=M, seed=0):
    """Currents and voltages, by Kirchhoff's laws, of a feeder that is fed at the Yard."""
    rng = np.random.default_rng(seed)
    Y = sum(
        np.outer(d, d) / z for (i, j), z in lines.items() for d in [np.eye(4)[i] - np.eye(4)[j]]
    )
    loads = -rng.uniform(10, 60, (m, 3)) + 1j * rng.uniform(2, 30, (m, 3))
    V = rng.uniform(6300, 6400, (m, 1)) + np.c_[np.linalg.solve(Y[:3, :3], loads.T).T, np.zeros(m)]
    return V @ Y, V


I, V = feeder()
S = V * I.conj()
CLOCK = pd.date_range("2025-06-30 23:00", periods=M, freq="15min")
THETA = 5 * np.angle(V) + np.linspace(0, 1e-3, M)[:, None]
DC_LINES = {line: complex(z.imag) for line, z in LINES.items()}
P = sum(
    np.outer(THETA @ d, d) / z.real
    for (i, j), z in DC_LINES.items()
    for d in [np.eye(4)[i] - np.eye(4)[j]]
)
PARTS = {"mag": np.abs, "deg": lambda Z: np.angle(Z, deg=True), "re": np.real, "im": np.imag}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    return lambda command: (main(["recover", *command.split()]), *capsys.readouterr())


def wide(Z, *names, parts=("mag", "deg"), buses=BUSES):
    """A table with columns for each bus, whose names are formats such as "{}_mag"."""
    series = [PARTS[part](Z) for part in parts] if len(names) > 1 else [Z]
    columns = {
        name.format(bus): values[:, j]
        for j, bus in enumerate(buses)
        for name, values in zip(names or ["{}"], series, strict=True)
    }
    return pd.DataFrame(columns, pd.Index(CLOCK if len(Z) == M else range(len(Z)), name="time"))


def polar(Z):
    return wide(Z, "{}_mag", "{}_deg")


def save(**tables):
    for name, table in tables.items():
        table.to_csv(f"{name}.csv")


def pair(**options):
    return read_measurements(voltages="V.csv", currents="I.csv", **options)


def check(data, labels=BUSES, rows=slice(None), A=I, B=V):
    assert data.labels == labels
    np.testing.assert_allclose(data.A, A[rows], rtol=1e-9)
    np.testing.assert_allclose(data.B, B[rows], rtol=1e-9)


def check_lines(outcome, lines=LINES, scale=1, tolerance=1e-6):
    status, out, err = outcome
    assert status == 0, err
    rows = csv.DictReader(io.StringIO(out))
    found = {(r["from"], r["to"]): complex(float(r["r"]), float(r["x"])) for r in rows}
    true = {(BUSES[min(line)], BUSES[max(line)]): scale * z for line, z in lines.items()}
    assert found == pytest.approx(true, rel=tolerance)


@pytest.mark.parametrize(
    ("file", "column", "option"),
    [
        ("V", "{}", "--angle-unit deg"),
        ("theta", "{}", "--angle-unit deg"),
        ("V", "{} (deg)", ""),
        ("V", "{} [°]", ""),
        ("V", "{}_deg", ""),
        ("V", "theta_{} (degrees)", ""),
        ("V", "Va_{}", "--angle-unit deg"),
        ("va_degree", "{}", ""),
    ],
)
def test_dc_angles_in_degrees(run, file, column, option):
    save(**{file: wide(np.degrees(THETA), column)}, P=wide(P))
    check_lines(run(f"--voltages {file}.csv --currents P.csv {option}"), DC_LINES)


def test_dc_angles_too_large_for_radians_are_asked_about(run):
    save(V=wide(np.degrees(THETA)), P=wide(P))
    Path("V.csv").rename("theta.csv")
    status, _, err = run("--voltages theta.csv --currents P.csv")
    assert status == 2 and "--angle-unit" in err


def test_dc_angles_against_a_reference(run):
    save(V=wide(THETA - THETA[:, 3:]), I=wide(P))
    status, _, err = run(BOTH)
    assert status == 3 and "--no-shunts" in err
    check_lines(run(f"{BOTH} --no-shunts"), DC_LINES)


@pytest.mark.parametrize(("A", "B", "lines"), [(I, V, LINES), (P, THETA, DC_LINES)])
def test_the_sign_of_a_load(run, A, B, lines):
    for sign, right, wrong in ((-1, "--loads-positive", ""), (1, "", "--loads-positive")):
        save(V=wide(B), I=wide(sign * A))
        status, out, err = run(f"{BOTH} {wrong}")
        assert status == 3 and "--loads-positive" in err and "True" not in out
        check_lines(run(f"{BOTH} {right}"), lines)


def test_the_sign_of_lines_without_resistance_and_of_one_odd_line(run):
    lossless = {line: 1j * z.imag for line, z in LINES.items()}
    A, B = feeder(lossless)
    save(V=wide(B), I=wide(-A))
    assert run(BOTH)[0] == 3
    odd = LINES | {(0, 2): -0.8 + 0.3j}
    A, B = feeder(odd)
    save(V=wide(B), I=wide(A))
    check_lines(run(BOTH), odd)


@pytest.mark.parametrize(
    ("voltages", "currents"),
    [
        (wide(abs(V).round(1)), wide((abs(I) * np.sign(I.real)).round(1))),
        (wide(abs(V) / 6350), wide(S.real / 1e6)),
        (wide(abs(V)), wide(abs(I))),
        (wide(abs(V) / 28_000, "{} (kV)"), wide(I.real, "{} (A)")),
        (wide(abs(V), "{}_mag"), wide(abs(I), "{}_mag")),
        (wide(abs(V), "{}_V"), wide(S.real, "{}_P")),
        (wide(abs(V)), wide(I)),
        (wide(V), wide(abs(I), "{}_rms")),
    ],
)
def test_magnitudes_alone_are_not_trusted(run, voltages, currents):
    save(V=voltages, I=currents)
    status, _, err = run(BOTH)
    assert status in (2, 3) and "ngles are needed" in err and "reactive power" in err
    assert "--loads-positive" not in err


def test_a_direct_current_grid(run):
    resistors = {line: complex(z.real) for line, z in LINES.items()}
    A, B = (Z.real for Z in feeder(resistors, 100))
    save(V=wide(B.round(4)), I=wide(A.round(4)))
    assert "--dc" in run(BOTH)[2]
    check_lines(run(f"{BOTH} --dc"), resistors, tolerance=1e-4)


@pytest.mark.parametrize(
    ("files", "command", "scale"),
    [
        (
            {"vm_pu": wide(abs(V) / 1e4), "va_degree": wide(np.angle(V, deg=True))}
            | {"p_mw": wide(-S.real / 1e6), "q_mvar": wide(-S.imag / 1e6)},
            "--voltages va_degree.csv vm_pu.csv --powers q_mvar.csv p_mw.csv --loads-positive",
            0.01,
        ),
        (
            {"U": wide(V / 1e3, "{}_mag (kV)", "{}_deg")}
            | {"PQ": wide(S / 1e3, "{}_P (kW)", "{}_Q (kvar)", parts=("re", "im"))},
            "--voltages U.csv --powers PQ.csv",
            1,
        ),
        (
            {"U": wide(V, "{} (V)"), "a": wide(S.real / 1e3, "{} [kW]")}
            | {"b": wide(S.imag / 1e6, "{} [MVAr]")},
            "U.csv a.csv b.csv",
            1,
        ),
        ({"U": wide(V), "load": wide(S)}, "--voltages U.csv --powers load.csv", 1),
        ({"V": wide(V), "P": wide(S.real), "Q": wide(S.imag)}, "V.csv P.csv Q.csv", 1),
        (
            {"V": wide(V), "I": wide(S, "P_{}", "Q_{}", parts=("re", "im"))},
            BOTH,
            1,
        ),
        (
            {"feeder_voltage": wide(V), "feeder_active_power": wide(S.real)}
            | {"feeder_reactive_power": wide(S.imag)},
            "feeder_voltage.csv feeder_active_power.csv feeder_reactive_power.csv",
            1,
        ),
        (
            {"U": wide(abs(V), "{} (V)"), "p_kw": wide(S.real / 1e3), "q_kvar": wide(S.imag / 1e3)},
            "--voltages U.csv --powers p_kw.csv q_kvar.csv",
            1,
        ),
    ],
)
def test_powers_in_place_of_currents(run, files, command, scale):
    save(**files)
    check_lines(run(command), scale=scale)


SPELLINGS = """\
{}_V_mag {}_V_deg; {}_VA_MAG {}_VA_ANG; {}.Vm {}.Va; Vm_{} Va_{}; V_mag_{} V_ang_{}; {}:VM {}:VA
{}~Voltage~Magnitude {}~Voltage~Angle; {}_VPM {}_VPA; {}~|V| {}~∠V; |V_{}| angle(V_{})
V_{}_mag V_{}_ang; {}_Vmag {}_Vang; {}_V {}_V_angle; {}.V.Magnitude {}.V.Angle; {}_V1_mag {}_V1_ang
{}~V~(mag) {}~V~(deg); {}/V/abs {}/V/arg; {}_VoltageMagnitude {}_VoltageAngle; {}_V_rms {}_V_phase
{}-V-Mag {}-V-Ang; mag_V_{} ang_V_{}; {}~Voltage~A~Mag {}~Voltage~A~Ang; Vm({}) Va({})
{}_V1M {}_V1A; {}:VAPM {}:VAPA; {}_V_L1_mag {}_V_L1_ang; {}_V+_mag {}_V+_ang; {}_V {}_VAngle
{}_Vm_pu {}_Va_degree; {}~Voltage~Magnitude~(pu) {}~Voltage~Phase~Angle~(deg)
{}_V_re {}_V_im; {}_Vr {}_Vi; {}_Vre {}_Vim; Re(V_{}) Im(V_{}); V_real_{} V_imag_{}; {}.V.re {}.V.im
{}_mag {}_phase; mag({}) ang({}); {}.Magnitude {}.Angle; Re({}) Im({}); real_{} imag_{}
{}Mag {}Ang; {}_r {}_i; {}_amp {}_angle; |{}| ∠{}; {} {}_angle; {}_mag {}_theta; {}_m {}_a
V[{}].mag V[{}].ang; {}_VMag {}_VPhase; Voltage~Magnitude~at~{} Voltage~Angle~at~{}
{}-PM1:V {}-PA1:VH; {}.r {}.i; {}.R {}.I"""


@pytest.mark.parametrize("spelling", SPELLINGS.replace("\n", "; ").split("; "))
def test_names_of_columns(spelling):
    names = spelling.replace("~", "\0").split(" ")
    names = [name.replace("\0", " ") for name in names]
    parts = ("re", "im") if "im" in names[1].lower() or names[1][-1] in "iI" else ("mag", "deg")
    voltages = wide(V, *names, parts=parts)
    names = [name.replace("Voltage", "Current").replace("V", "I") for name in names]
    currents = wide(I, *names, parts=parts)
    save(V=voltages, I=currents)
    check(pair(angle_unit="deg"))
    if "V" in spelling:
        save(pmu=voltages.join(currents).assign(Bay_Freq=50.0, Bay_dFdt=0.0, Bay_STAT=0))
        check(read_measurements("pmu.csv", angle_unit="deg"))
        check(read_measurements(voltages="pmu.csv", currents="pmu.csv", angle_unit="deg"))


@pytest.mark.parametrize(
    "names", [("VM{}", "VA{}"), ("V{}_mag", "V{}_ang"), ("Bus{}_Vm", "Bus{}_Va")]
)
def test_numbered_buses_are_not_phases(names):
    buses = ["1", "2", "3", "4"]
    currents = wide(I, *(name.replace("V", "I") for name in names), buses=buses)
    save(pmu=wide(V, *names, buses=buses).join(currents))
    labels = [f"Bus{bus}" for bus in buses] if "Bus" in names[0] else buses
    check(read_measurements("pmu.csv", angle_unit="deg"), labels)


@pytest.mark.parametrize(
    "labels",
    [
        ["Bay (LV)", "Bay (MV)", "Pump (kV)", "Yard"],
        ["Bay (A)", "Bay (B)", "Pump [V]", "Yard (W)"],
        ["Bus I", "Bus V", "Pier A", "Piazza Re"][::-1],
        ["Dock P", "Power Station", "Real Madrid", "Via Roma"],
        ["I1", "P2", "S3", "V4"],
        ["Mill", "Mill I", "Mill II", "Mill V"],
        ["Angle_Hill", "Gate Status", "Nile Delta", "Old Vm"],
        ["Angle Park", "Bay 11 kV", "Bay 33 kV", "Va"],
    ],
)
@pytest.mark.parametrize("names", [("{}",), ("{}_mag", "{}_deg"), ("{}_Q_mag (X)", "{}_Q_deg")])
def test_labels_that_look_like_tags(labels, names):
    labels = sorted(labels)
    save(
        V=wide(V, *(name.replace("Q", "V").replace("X", "V") for name in names), buses=labels),
        I=wide(I, *(name.replace("Q", "I").replace("X", "A") for name in names), buses=labels),
    )
    check(pair(), labels)


@pytest.mark.parametrize(
    ("file", "names"),
    [
        ("{}", "V1,VAngle1,I1,IAngle1"),
        ("grid_Mon_{}_1", "V1,VAngle1,I1,IAngle1"),
        ("{}", "Vm,Va,Im,Ia"),
        ("{}", "V_mag,V_deg,I_mag,I_deg"),
        ("{}", "Voltage (V),Angle (deg),Current (A),Angle (deg)"),
        ("{}", "U,U_angle,I,I_angle"),
    ],
)
def test_a_file_for_each_meter(file, names):
    for j, bus in enumerate(BUSES):
        values = [PARTS[part](Z[:, j]) for Z in (V, I) for part in ("mag", "deg")]
        table = pd.DataFrame(np.transpose(values), CLOCK, names.split(","))
        table[j:].to_csv(f"{file.format(bus)}.csv")
    data = read_measurements(*(f"{file.format(bus)}.csv" for bus in BUSES[::-1]), angle_unit="deg")
    check(data, rows=slice(3, None))


def test_a_file_or_a_sheet_for_each_meter_and_quantity():
    with pd.ExcelWriter("meters.xlsx") as book:
        for j, bus in enumerate(BUSES):
            tables = [wide(Z[:, [j]], "mag", "deg", buses=[bus]) for Z in (V, I)]
            save(**{f"{bus}_V": tables[0], f"{bus}_I": tables[1]})
            tables[0].add_prefix("V_").join(tables[1].add_prefix("I_")).to_excel(
                book, sheet_name=bus
            )
    voltages, currents = (sorted(Path().glob(f"*_{quantity}.csv")) for quantity in "VI")
    check(read_measurements(*voltages, *currents))
    check(read_measurements(voltages=voltages, currents=currents))
    check(read_measurements("meters.xlsx"))


@pytest.mark.parametrize("corner", ["bus", "", "Node name"])
@pytest.mark.parametrize("times", [CLOCK, range(M), [f"t{k}" for k in range(M)]])
def test_a_row_for_each_bus(run, corner, times):
    for name, table in (("V", polar(V)), ("I", wide(I))):
        table.set_axis(times).T.to_csv(f"{name}.csv", index_label=corner)
    check(pair(transpose=True))
    status, _, err = run(BOTH)
    assert status and "--transpose" in err


def test_a_row_for_each_bus_with_two_columns_for_each_time():
    for name, Z in (("V", V), ("I", I)):
        wide(Z.T, "t{}_mag", "t{}_deg", buses=STEP).set_axis(BUSES).to_csv(f"{name}.csv")
    check(pair(transpose=True))


@pytest.mark.parametrize("names", [("Spannung {}", "Strom {}"), ("{}_V", "{}_A"), ("E_{}", "{}")])
def test_quantities_in_unknown_words(names):
    save(V=wide(V, names[0]), I=wide(I, names[1]))
    check(pair())


def test_a_row_for_each_bus_of_a_matrix(run):
    np.savez("d.npz", V=V.T, I=I.T)
    check(read_measurements("d.npz", transpose=True), ["1", "2", "3", "4"])
    assert "--transpose" in run("d.npz")[2]


def long(buses=BUSES, key="bus", **columns):
    index = pd.MultiIndex.from_product([CLOCK, buses], names=["timestamp", key])
    return pd.DataFrame({name: Z.ravel() for name, Z in columns.items()}, index)


@pytest.mark.parametrize("key", ["bus", "meter_id", "Location", "ID", "LCLid"])
@pytest.mark.parametrize("buses", [BUSES, ["7", "12", "100", "101"]])
def test_long_tables(key, buses):
    voltages, currents = (long(buses, key, re=Z.real, im=Z.imag) for Z in (V, I))
    save(V=voltages.sample(frac=1, random_state=0), I=currents.swaplevel().sort_index())
    check(pair(), buses)
    save(V=long(buses, key, value=V), I=long(buses, key, current=I)[1:])
    check(pair(), buses, slice(1, None))


def test_a_long_table_that_spells_a_bus_in_two_ways():
    table = long(V=V, I=I).reset_index()
    table.loc[0, "bus"] = "BAY"
    check(read_measurements(table))


def test_long_tables_that_name_the_quantity(run):
    table = long(Vm=abs(V), Va=np.angle(V, deg=True), P=S.real, Q=S.imag)
    tall = table.rename_axis(columns="quantity").stack().rename("value").reset_index()
    units = tall["quantity"].map({"Vm": "V", "Va": "deg", "P": "W", "Q": "var"})
    tags = tall.assign(bus=tall["bus"] + "." + tall.pop("quantity").set_axis(tall.index))
    tall = table.rename_axis(columns="measurement").stack().rename("value").reset_index()
    for layout in (table, tall.assign(unit=units), tags.rename(columns={"bus": "Tag"})):
        layout.to_csv("all.csv", index=layout is table)
        check(read_measurements("all.csv", angle_unit="deg"))
    save(ami=long(**{"voltage_V": abs(V), "kW": -S.real / 1e3, "kvar": -S.imag / 1e3}))
    check_lines(run("ami.csv --loads-positive"))
    save(all=pd.concat([table, 2 * table[:1]]))
    with pytest.raises(FileError, match="other values"):
        read_measurements("all.csv", angle_unit="deg")


@pytest.mark.parametrize("names", [["Average", "Maximum", "Minimum"], ["Mittel", "P95"], ["std"]])
@pytest.mark.parametrize("clock", ["Time", "Date And Time", "sample", ""])
def test_statistics_above_the_header(names, clock):
    for name, Z in (("V", V), ("I", I)):
        above = polar(Z)[: len(names)].set_axis(names).to_csv(header=False)
        table = polar(Z).set_axis(range(M) if clock == "sample" else CLOCK)
        Path(f"{name}.csv").write_text(f"Report\n\n{above}\n{table.to_csv(index_label=clock)}")
    check(pair())


STEP = np.arange(M)


@pytest.mark.parametrize(
    "clock",
    [
        {"SOC": 1750000000 + STEP // 10, "FRACSEC": STEP % 10 * 100_000},
        {"SOC": 1750000000 + 0 * STEP, "FRACSEC": STEP / 50},
        {"seconds": 1750000000 + STEP // 10, "nanoseconds": STEP % 10 * 10**8},
        {"hour": STEP // 4, "t(sec)": STEP % 4 * 900.0},
        {"Year": 2025, "Month": 6, "Day": 1 + STEP // 12, "Hour": STEP % 12},
        {"Date": CLOCK.date, "Hour": CLOCK.hour, "Minute": CLOCK.minute},
        {"Date": CLOCK.strftime("%d/%m/%Y"), "Time": CLOCK.time},
        {"Timestamp": CLOCK.floor("h"), "ms": STEP % 4 * 250},
        {"day": STEP // 12, "slot": STEP % 12},
        {"Date": CLOCK.date, "Settlement Period": CLOCK.hour * 4 + CLOCK.minute // 15},
        {"GPS week": 2300 + 0 * STEP, "GPS seconds": STEP * 1.5},
        {"tv_sec": 1750000000 + STEP // 5, "tv_nsec": STEP % 5 * 2 * 10**8},
        {"time_s": STEP // 5, "time_us": STEP % 5 * 200_000},
    ],
    ids=lambda clock: "+".join(clock),
)
def test_a_time_in_several_columns(clock):
    index = pd.MultiIndex.from_frame(pd.DataFrame(clock))
    save(V=polar(V).set_axis(index), I=polar(I).set_axis(index)[:1:-1])
    check(pair(), rows=slice(2, None))


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("status", 0, 32768),
        ("STAT", "0x0000", "0x8000"),
        ("Quality", "Good", "Bad"),
        ("quality", 192, 0),
        ("Pump_flag", "", "E"),
        ("valid", True, False),
        ("DataValid", 1, 0),
        ("Pump Status", "OK", "Comm Fail"),
    ],
)
def test_a_flagged_row_is_left_out(name, good, bad):
    stale = np.where(STEP[:, None] == 5, V[4], V)
    save(V=polar(stale).assign(**{name: [bad if k == 5 else good for k in STEP]}), I=polar(I))
    check(data := pair(), rows=STEP != 5)
    assert "V.csv, row 7" in " ".join(data.remarks) and str(CLOCK[5]) in " ".join(data.remarks)
    assert len(pair(ignore=name).A) == M


@pytest.mark.parametrize("word", ["I/O Timeout", "Bad", "No Data", "ERR", "#COMM", "###", 0, -9999])
@pytest.mark.parametrize("row", [0, 9])
@pytest.mark.parametrize("place", [slice(2, 4), slice(None)])
def test_a_word_or_a_zero_in_place_of_a_reading(word, row, place):
    voltages = polar(V).astype(object)
    voltages.iloc[row, place] = word
    save(V=voltages, I=polar(I))
    check(data := pair(), rows=row != STEP)
    assert f"row {row + 2}" in " ".join(data.remarks)


@pytest.mark.parametrize(
    "form",
    ["{m}∠{d}°", "{m} ∠ {d} deg", "{m}∠{r} rad", "{m}<{d}°", "{m}/_{d}°", "{m}@{d}d", "{m}∠{d}"]
    + ["{x}{s}j{y}", "{x} {s} j{y}", "{x} {s} i*{y}", "({x}{s}j{y})", "{x}{s}{y}I", "{m}{d:+}d"],
)
def test_spellings_of_a_phasor(form):
    def spelt(z):
        angles = {"d": np.angle(z, deg=True), "r": np.angle(z)}
        return form.format(m=abs(z), x=z.real, s="+-"[z.imag < 0], y=abs(z.imag), **angles)

    save(V=wide(V).map(lambda z: spelt(complex(z))), I=wide(I).map(lambda z: spelt(complex(z))))
    if form == "{m}∠{d}":
        with pytest.raises(FileError, match="--angle-unit"):
            pair()
    check(pair(angle_unit="deg" if form == "{m}∠{d}" else None))


@pytest.mark.parametrize(
    "names", ["V V_ang I I_ang", "Vm Va Im Ia", "Vmag Vang Imag Iang", "V theta I I_angle"]
)
def test_arrays_of_magnitudes_and_angles(names):
    names = names.split()
    arrays = dict(zip(names, [abs(V), np.angle(V), abs(I), np.angle(I)], strict=True))
    arrays |= {"bus_names": np.array(BUSES, object), "f": np.full((M, 4), 50.0), "t": STEP}
    savemat("d.mat", arrays)
    savemat("s.mat", {"rec": arrays})
    savemat("two.mat", {"rec": arrays, "old": arrays | {names[0]: 2 * abs(V)}})
    for voltages, currents in (
        ("d.mat", "d.mat"),
        ("s.mat", "s.mat"),
        (f"d.mat:{names[0]}", f"d.mat:{names[2]}"),
        (f"two.mat:rec.{names[0]}", f"two.mat:rec.{names[2]}"),
        ("two.mat:rec", "two.mat:rec"),
    ):
        check(read_measurements(voltages=voltages, currents=currents, angle_unit="rad"))
    check(read_measurements("d.mat", angle_unit="rad"))
    with pytest.raises(FileError, match="--angle-unit"):
        read_measurements("d.mat")
    with pytest.raises(FileError):
        read_measurements("two.mat", angle_unit="rad")


@pytest.mark.parametrize(
    "currents",
    [
        polar(I).iloc[:, :6],
        wide(I).assign(Yard=np.nan),
        wide(S, "{}_P", "{}_Q", parts=("re", "im")).iloc[:, :6],
    ],
)
def test_no_current_at_the_source(run, currents):
    save(V=polar(V), I=currents)
    status, _, err = run(BOTH)
    assert status == 2 and "'Yard'" in err and "--no-shunts" in err and "--ignore" not in err
    check_lines(run(f"{BOTH} --no-shunts"))
    save(I=currents.iloc[:, 2:])
    status, _, err = run(f"{BOTH} --no-shunts")
    assert status == 2 and "missing" in err


def test_no_power_at_the_source_of_magnitudes(run):
    """The losses are unknown, so the other buses do not imply it."""
    save(V=wide(abs(V)), P=wide(S.real).iloc[:, :3], Q=wide(S.imag).iloc[:, :3])
    status, _, err = run("V.csv P.csv Q.csv --no-shunts")
    assert status == 2 and "'Yard'" in err and "--no-shunts" not in err


def test_units_are_honoured():
    mixed = wide(V / [1e3, 1, 1, 1]).set_axis(
        ["Bay (kV)", *(f"{b} (V)" for b in BUSES[1:])], axis=1
    )
    save(V=mixed, I=wide(I, "{} (A)"))
    check(data := pair(), B=V / 1e3)
    assert data.unit == "A/kV" and "in kV" in data.remarks[-1]
    save(pmu=wide(V / 1e3, "{}_V (kV)").join(wide(I, "{}_I (A)")))
    check(data := read_measurements("pmu.csv"))
    assert data.unit == "S"


def test_a_row_of_units_under_names_that_state_them():
    text = wide(V, "{}_mag (V)", "{}_deg").to_csv()
    Path("V.csv").write_text(text.replace("\n", "\n" + ",V,-" * 4 + "\n", 1))
    save(I=wide(I, "{} (A)"))
    check(pair())


def test_pandas_tables():
    check(read_measurements(voltages=wide(V), currents=polar(I)[::-1]))
    check(read_measurements(long(V=V, I=I)))
    check(read_measurements(long(V=V, I=I).reset_index()))
    check(read_measurements(pd.concat({"V": wide(V), "I": wide(I)}, axis=1)))
    check(read_measurements({"V": wide(V), "P": wide(S.real), "Q": wide(S.imag)}))
    bare = [pd.DataFrame(Z) for Z in (V, I)]
    check(read_measurements(voltages=bare[0], currents=bare[1]), ["0", "1", "2", "3"])
    with pytest.raises(FileError, match="--voltages"):
        read_measurements(*bare)


def test_no_option_is_ignored_in_silence(run):
    save(V=polar(V), I=polar(I))
    for option in ("--angle-unit rad", "--decimal comma", "--date-order dmy", "--ignore Lodge"):
        assert option.split()[0] in run(f"{BOTH} {option}")[2]


def test_the_summary_says_how_the_files_were_understood():
    save(U=wide(V / 1e3, "{} (kV)"), p_kw=wide(-S.real / 1e3), q_kvar=wide(-S.imag / 1e3))
    summary = read_measurements("U.csv", "p_kw.csv", "q_kvar.csv", loads_positive=True).remarks[-1]
    for fact in ("voltage phasors in kV", "powers in kW", "loads positive", "4 buses", "24 snap"):
        assert fact in summary


@pytest.mark.parametrize("name", ["{}_Q{p}", "Q_{}_L{k}", "{}.{k}", "{} Phase {p}"])
def test_three_phases(run, name):
    rng, turn = np.random.default_rng(1), np.exp(-2j * np.pi / 3 * np.arange(3))
    mutual = 0.7 * np.eye(3) + 0.3
    ends = np.array([np.eye(4)[i] - np.eye(4)[j] for i, j in LINES])
    Y = np.kron(ends.T @ (ends / np.c_[[*LINES.values()]]), np.linalg.inv(mutual))
    B = np.tile(6350 * turn, 4) + 50 * (rng.normal(size=(M, 12)) + 1j * rng.normal(size=(M, 12)))
    nodes = [name.format(bus, p=p, k=k) for bus in BUSES for k, p in enumerate("ABC", 1)]
    for quantity, Z in (("V", B), ("I", B @ Y)):
        save(**{quantity: wide(Z, buses=[n.replace("Q", quantity) for n in nodes]).iloc[:, ::-1]})
    check(pair(phases=3), [f"{bus}.{p}" for bus in BUSES for p in "abc"], A=B @ Y, B=B)
    status, _, err = run(f"{BOTH} --phases 3")
    assert status == 0 and "by radial" in err


def test_gains(run):
    A, B = feeder(m=200)
    gains = 1 + 1e-3 * np.random.default_rng(2).normal(size=(2, 4))
    save(V=wide((B * gains[0]).round(3)), I=wide((A * gains[1]).round(3)))
    check_lines(run(f"{BOTH} --gains 1e-3"), tolerance=0.02)


def test_bad_rows_and_switchings_are_reported_by_their_times(run):
    moved = {(3, 0): 0.4 + 0.7j, (0, 1): 1.1 + 0.6j, (1, 2): 0.5 + 0.5j}
    clock = pd.date_range("2025-03-01", periods=120, freq="min", name="time")
    (A, B), (later_A, later_B) = feeder(m=120), feeder(moved, 120, seed=1)
    spoilt = A.copy()
    spoilt[17, 1] *= 3
    save(V=wide(B.round(3)).set_axis(clock), I=wide(spoilt.round(3)).set_axis(clock))
    check_lines(outcome := run(BOTH), tolerance=1e-3)
    assert f"outliers: time {clock[17]}." in outcome[2]
    A[70:], B[70:] = later_A[70:], later_B[70:]
    save(V=wide(B.round(3)).set_axis(clock), I=wide(A.round(3)).set_axis(clock))
    status, _, err = run(BOTH)
    assert status == 3 and f"changes at time {clock[70]}." in err


@pytest.mark.parametrize("scale", [1.0, 1 + 1j])
@pytest.mark.parametrize(
    "labels",
    [
        ["Delta 3", "Delta 4", "Delta kV"],
        ["Amp 2", "MW", "PF"],
        ["North_Delta", "North_Flag", "North_PF"],
        ["Mod A", "pu", "Stat"],
        ["Meter Angle", "Meter pu", "Mill"],
        ["Dock", "Dock Angle", "Mill"],
        ["Meter", "Meter Angle", "Meter Delta"],
        ["North Amp", "North Delta", "Sub"],
        ["Dock P", "Dock Q", "Dock Vm"],
        ["Mill_phase", "Mill_rms", "Mill_theta"],
    ],
)
def test_a_name_that_voltages_and_currents_share_is_a_label(labels, scale):
    """The first release wrote and read all of these."""
    A, B = scale * np.random.default_rng(0).normal(size=(2, 5, 3))
    write_measurements(A, B, voltages="V.csv", currents="I.csv", labels=labels)
    data = read_measurements(voltages="V.csv", currents="I.csv")
    assert data.labels == labels and np.array_equal([data.A, data.B], [A, B])


def test_a_loosely_spelt_pair_counts_if_it_is_the_habit_of_the_files():
    save(V=wide(V, "{}", "{} Angle"), I=wide(I, "{}", "{} Angle"))
    check(pair(angle_unit="deg"))


def test_a_plainly_spelt_pair_counts_even_alone():
    for name, Z in (("V", V), ("I", I)):
        halves = wide(Z, "{} Re", "{} Im", parts=("re", "im"), buses=BUSES[:1])
        save(**{name: halves.join(wide(Z).iloc[:, 1:])})
    check(pair())


@pytest.mark.parametrize("source", ["Power Station", "Mill Power", "Piazza Re", "Tie (A)"])
@pytest.mark.parametrize("names", [("{}",), ("{}_mag", "{}_deg")])
def test_a_bus_without_a_current_is_read_like_the_others(source, names):
    labels = ["Bay", "Dock", "Mill", source]
    save(V=wide(V, *names, buses=labels), I=wide(I, *names, buses=labels[:3]))
    check(pair(shunts=False), labels)


@pytest.mark.parametrize("names", ["{}", "?_{}", "{} (pu)"])
def test_a_label_is_the_longest_reading_that_both_sides_have(names):
    labels = ["Meter S", "Mill Arg", "North kV", "Tie (A)"]
    save(**{q: wide(Z, names.replace("?", q), buses=labels) for q, Z in (("V", V), ("I", I))})
    check(pair(), labels)
    check(read_measurements("V.csv", "I.csv"), labels)


@pytest.mark.parametrize("labels", [["1", "2", "3", "4"], ["A", "B", "C", "N"]])
def test_meters_whose_names_look_like_phases(labels):
    for j, bus in enumerate(labels):
        pd.DataFrame({"V1": V[:, j], "I1": I[:, j]}, CLOCK).to_csv(f"{bus}.csv")
    check(read_measurements(*(f"{bus}.csv" for bus in labels)), labels)


WORDS = ["Mill", "Dock 2", "V", "I", "P", "Re", "Im", "a", "N", "7", "mag", "Angle", "(kV)", "(MV)"]
WORDS += ["Power", "phase", "Status", "time", "(A)", "deg", "Va", "L1", "é", "Sub", "pu", "Total"]
LABEL = st.builds(
    str.join, st.sampled_from(" _.-"), st.lists(st.sampled_from(WORDS), min_size=1, max_size=3)
)
FORMS = [("{}",), ("{}_mag", "{}_deg"), ("{}_?_mag", "{}_?_deg"), ("?m_{}", "?a_{} (deg)")]


@given(st.lists(LABEL, min_size=4, max_size=4, unique=True), st.booleans())
@settings(max_examples=100)
def test_labels_that_can_be_written_are_read_back(labels, real):
    A, B = (Z[:3].real if real else Z[:3] for Z in (I, V))
    try:
        write_measurements(A, B, voltages="V.csv", currents="I.csv", labels=labels)
    except ValueError as error:
        assert "label" in str(error)
        return
    data = pair()
    assert np.array_equal(data.A[:, [data.labels.index(label) for label in labels]], A)


@given(st.lists(LABEL, min_size=4, max_size=4, unique=True), st.sampled_from(FORMS), st.booleans())
@settings(max_examples=150)
def test_any_labels_give_the_right_numbers_or_a_remark_or_a_refusal(labels, form, together):
    voltages, currents = (
        wide(Z[:5], *(name.replace("?", quantity) for name in form), buses=labels)
        for quantity, Z in (("V", V), ("I", I))
    )
    try:
        if together:
            data = read_measurements(pd.concat([voltages, currents], axis=1))
        else:
            data = read_measurements(voltages=voltages, currents=currents)
    except FileError:
        return
    assert len(data.labels) == 4 or len(data.remarks) > 1
    ratios = np.abs((data.A / data.B)[:, :, None] / (I / V)[:5, None] - 1).max(axis=0)
    assert ratios.min(axis=1).max() < 1e-9


def test_a_source_does_not_find_its_current_in_the_name_of_another_bus():
    labels = ["Dock.P", "Dock_Station", "Mod_Dock", "Dock"]
    save(
        V=wide(V, "{}_mag", "{}_deg", buses=labels),
        I=wide(I, "{}_mag", "{}_deg", buses=labels[:3]),
    )
    data = pair(shunts=False)
    assert sorted(data.labels) == sorted(labels)
    assert np.allclose(data.A[:, data.labels.index("Dock")], I[:, 3])
