"""Which lines count, in what sign and unit, for which store and on which day."""

import numpy as np
import pandas as pd
import pytest

from newsfuse.reading import read_plan
from tests.reading.samples import (
    assert_sold,
    csv,
    dates_of,
    demand_of,
    read,
    refusal,
    said,
    small,
    till_lines,
)

SALES, ONE_STORE = small(), small(["3"])
LINES = till_lines(SALES)


def with_void(name, good, bad):
    void = LINES.sample(50, random_state=0).assign(**{name: bad}, receipt=lambda t: t["receipt"] + 9000)
    return pd.concat([LINES.assign(**{name: good}), void])


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Financial Status", "partially_refunded", "refunded"),
        ("Bonstatus", "Abgeschlossen", "Storniert"),
        ("État", "Payée", "Annulée"),
        ("Situação", "Concluída", "Cancelada"),
        ("x", "Voltooid", "Geannuleerd"),
        ("Stato ordine", "Evaso", "Annullato"),
        ("is_void", 0, 1),
        ("Anulado", "no", "sí"),
        ("Cancelled at", "", "2024-01-09 10:00"),
    ],
)
def test_void_lines_are_left_out(name, good, bad):
    sales = read(with_void(name, good, bad))
    assert_sold(sales, SALES)
    assert "Left out 50 lines" in said(sales)


def test_in_a_daily_table_a_status_is_about_the_day():
    frame = SALES.assign(match_status=np.where(SALES["date"].dt.day % 4, "played", "cancelled"))
    assert_sold(read(frame), SALES)
    assert len(read(frame.tail(12), read(frame).memory).table) == 12


def test_a_refund_with_a_minus_sign_is_netted():
    refunds = LINES.head(2).assign(demand=-1, type="Refund")
    assert sum(demand_of(read(pd.concat([LINES.assign(type="Sale"), refunds])))) == len(LINES) - 2


@pytest.mark.parametrize("rule", [{"keep": ("STATUS = f1",)}, {"drop": ("status=F9",)}])
def test_rules_choose_rows_and_are_remembered(rule):
    lines = with_void("status", "F1", "F9")
    assert "--drop" in said(read(lines))
    sales = read(lines, **rule)
    assert_sold(sales, SALES)
    assert_sold(read(lines, sales.memory), SALES)
    assert "lacks" in said(read(LINES, sales.memory))


def test_faulty_rules_are_named():
    lines = with_void("status", "paid", "void")
    assert "COLUMN=VALUE" in refusal(lines, keep=("status",))
    assert "no column 'state'" in refusal(lines, drop=("state=x",))
    assert "It has 'paid' and 'void'" in refusal(lines, keep=("status=payed",))
    assert "personal data" in refusal(lines, drop=("status=a@example.com",))
    assert sum(demand_of(read(lines, keep=("status=void",)))) == 50


@pytest.mark.parametrize("form", ["-{}", "{}-", "({})"])
def test_goods_issues_are_turned(form):
    issues = SALES.assign(demand=SALES["demand"].map(form.format))
    sales = read(issues)
    assert_sold(sales, SALES)
    assert read(issues.tail(1), sales.memory).table["demand"].sum() == SALES["demand"].iloc[-1]


def test_deliveries_among_goods_issues_are_refused():
    deliveries = SALES[::10].assign(demand=60)
    assert "--keep" in refusal(pd.concat([SALES.assign(demand=-SALES["demand"]), deliveries]))


@pytest.mark.parametrize(
    ("name", "one", "other"), [("ME", "ST", "KAR"), ("Unidad", "ud", "fardo"), ("x", "pcs", "kg")]
)
def test_one_product_in_two_units(name, one, other):
    mixed = LINES.assign(**{name: np.where(LINES["receipt"] % 7, one, other)})
    assert all(f"'{word}'" in refusal(mixed) for word in (name, one, other))
    assert_sold(read(mixed, ignore=(name,)), SALES)
    assert_sold(read(LINES.assign(**{name: np.where(LINES["product"] == "Rye", one, other)})), SALES)
    assert_sold(read(LINES.assign(**{name: np.where(LINES["receipt"] % 7, "EA", "pcs")})), SALES)


@pytest.mark.parametrize("without", [[], ["store"], ["time"], ["receipt"], ["time", "receipt"]])
def test_tills_are_added_and_a_second_export_is_not(write, without):
    lines = till_lines(ONE_STORE)
    for till in (0, 1):
        path = write(
            csv(lines[lines["receipt"] % 2 == till].drop(columns=without)), f"tills/Kasse {till}.csv"
        )
    assert_sold(read(path.parent), ONE_STORE)
    lines = lines.drop(columns=without)
    assert_sold(read([lines[lines["date"] < "2024-01-15"], lines[lines["date"] > "2024-01-09"]]), ONE_STORE)


@pytest.mark.parametrize(
    "names",
    [
        ["report", "report (1)", "report (2)"],
        ["Umsatz_31.01.2024", "Umsatz_07.02.2024", "Umsatz_14.02.2024"],
        ["ventes-20240131-0800", "ventes-20240207-0900", "ventes-20240214-0700"],
        ["export-8", "export-9", "export-10"],
    ],
)
def test_downloads_of_one_report_are_one_store(write, names):
    for name, days in zip(names, (10, 15, 21), strict=True):
        rows = ONE_STORE.drop(columns="store")[: 2 * days]
        unfinished = rows["demand"].mask((rows["date"].dt.day == days) & (days < 21), 1)
        path = write(csv(rows.assign(demand=unfinished)), f"{name}.csv")
    assert_sold(read(path.parent), ONE_STORE)


def test_downloads_for_several_stores(write):
    for store, rows in SALES.groupby("store"):
        rows = rows.drop(columns="store")
        numbered = write(csv(rows), f"numbered/report ({store}).csv")
        write(csv(rows[:20]), f"dated/S{store}_2024-01-10.csv")
        dated = write(csv(rows[10:]), f"dated/S{store}_2024-01-21.csv")
    assert_sold(read(numbered.parent), SALES)
    sales = read(dated.parent)
    assert_sold(sales, SALES)
    assert set(read(write(csv(rows), "S8_2024-01-28.csv"), sales.memory).table["store"]) == {"S8"}


@pytest.mark.parametrize("step", [10, 14, 28])
def test_other_rhythms_are_named(step):
    assert f"every {step} days" in refusal(small(freq=f"{step}D"))


@pytest.mark.parametrize(("code", "first_weekday"), [("%U", "SAT"), ("%W", "SUN")])
@pytest.mark.parametrize("counts_from", [0, 1])
def test_weeks_cut_at_new_year_are_joined(code, first_weekday, counts_from):
    days = pd.Series(100 + np.arange(800) % 11, pd.date_range("2022-03-01", periods=800), name="qty")
    whole = days.resample(f"W-{first_weekday}").sum()[1:-1]
    days = days[whole.index[0] - pd.Timedelta(days=6) : whole.index[-1]]
    week = days.index.strftime(code).astype(int)
    is_late = (pd.to_datetime(days.index.year.astype(str)).strftime(code) == "00") * counts_from
    weeks = days.groupby([days.index.year.rename("Jahr"), (week + is_late).rename("KW")]).sum().reset_index()
    sales = read(weeks)
    assert demand_of(sales) == whole.tolist()
    assert dates_of(sales)[0] == str(days.index[0].date())
    assert demand_of(read([rows for _, rows in weeks.groupby("Jahr")])) == whole.tolist()
    assert dates_of(read(weeks.tail(1), sales.memory)) == dates_of(sales)[-1:]


def test_iso_weeks_stay_as_they_are():
    weeks = pd.date_range("2020-10-05", periods=30, freq="7D")
    frame = weeks.isocalendar()[["year", "week"]].reset_index(drop=True).assign(qty=100)
    assert dates_of(read(frame)) == weeks.astype(str).tolist()


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %I:%M %p UTC", "%Y-%m-%d %H:%M:%S+00:00", "unix", None]
)
def test_times_in_utc_fall_on_the_local_day(form):
    zone, lines = "America/Los_Angeles", till_lines(ONE_STORE)
    stamps = (
        (lines["date"] + pd.to_timedelta(lines.pop("time") + ":00")).dt.tz_localize(zone).dt.tz_convert("UTC")
    )
    seconds = (stamps - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(seconds=1)
    lines["date"] = stamps if form is None else seconds if form == "unix" else stamps.dt.strftime(form)
    assert "--timezone" in said(read(lines))
    sales = read(lines, timezone=zone)
    assert_sold(sales, ONE_STORE)
    assert_sold(read(lines, sales.memory), ONE_STORE)
    assert "not known" in refusal(lines, timezone="Los Angeles")


def test_local_midnights_in_utc_need_no_flag():
    stamps = SALES["date"].dt.tz_localize("Asia/Kolkata").dt.tz_convert("UTC")
    sales = read(SALES.assign(date=stamps))
    assert_sold(sales, SALES)
    assert "--timezone" in said(sales)
    plan = read_plan(pd.DataFrame({"date": stamps[-1:]}), sales.memory)
    assert plan.table["period"][0] == sales.extent.last
    assert "--timezone" not in said(read(SALES.assign(date=SALES["date"].dt.tz_localize("UTC"))))
