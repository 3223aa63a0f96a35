"""What tools write, laid out as their sources or their real output have it."""

import datetime
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt
from scipy import stats

import ocbac
from tests.tables import by_design, read

RUNS = {"old": [9.5, 8.75, 9.25, 9.0], "new": [7.25, 7.5, 8.0, 7.125]}
LONG = pd.DataFrame(
    [(plan, run, wait) for plan in RUNS for run, wait in enumerate(RUNS[plan])],
    columns=["plan", "run", "wait"],
)


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table", "lines"])
def test_json_from_pandas(orient):
    form = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
    assert by_design(read(LONG.to_json(**form), "wait ~ plan | run")) == RUNS
    assert by_design(read(pd.DataFrame(RUNS).to_json(**form))) == RUNS


@pytest.mark.parametrize(
    ("document", "formula"),
    [
        (RUNS, None),
        ({"model": {"version": 3}, "runs": RUNS}, None),
        ({"seed": [7, 1, 90, 4], **RUNS}, None),
        ([{"p": {"name": plan}, "y": waits} for plan, waits in RUNS.items()], "y ~ p.name"),
        ({plan: [{"y": wait} for wait in waits] for plan, waits in RUNS.items()}, "y ~ key"),
    ],
)
def test_json_by_hand(document, formula):
    assert by_design(read(json.dumps(document, indent=1), formula)) == RUNS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"p": "a", "y": 1}\n{"p": "a", "y"', "line 2 is damaged or cut short"),
        ("[[1.5, 2], [3, 4.5]]", "list of lists.*--layout transposed"),
        ('{"results": [{"command": "a", "times": 3}]}', "not laid out"),
    ],
)
def test_json_faults(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_hyperfine():
    first = [
        {"command": name, "times": times, "exit_codes": [0] * 4} for name, times in RUNS.items()
    ]
    assert by_design(read(json.dumps({"results": first}))) == RUNS
    first[1]["exit_codes"][2] = 1
    assert "'new' failed" in read(json.dumps({"results": first})).doubts[0].reason
    second = [
        {
            "command": name,
            "measurements": [
                {"time_wall_clock": {"value": time, "unit": "second"}, "exit_code": 0}
                for time in times
            ],
        }
        for name, times in RUNS.items()
    ]
    document = {"schema_version": 2, "primary_metric": "time_wall_clock", "results": second}
    assert by_design(read(json.dumps(document))) == RUNS
    with pytest.raises(ValueError, match="Add the number of replications"):
        read("command,mean,stddev,parameter_n\na,1.5,0.2,5\nb,2.5,0.3,6\n")


def google_rows(units=("ns", "ns")):
    for (name, times), unit in zip(RUNS.items(), units, strict=True):
        totals = {"mean": np.mean(times), "median": np.median(times), "stddev": stats.tstd(times)}
        rows = [(name, 5000, time) for time in times]
        for label, count, time in rows + [(f"{name}_{kind}", 4, x) for kind, x in totals.items()]:
            yield {
                "name": label,
                "iterations": count,
                "real_time": time,
                "cpu_time": time / 2,
                "time_unit": unit,
            }


def test_google_benchmark():
    rows = list(google_rows())
    titles = "2025-03-01T10:00:00+00:00\nRunning ./bench\nLoad Average: 1.85, 1.88, 1.21\n"
    for text in (
        json.dumps({"context": {"num_cpus": 2}, "benchmarks": rows}),
        titles + pd.DataFrame(rows).to_csv(index=False),
    ):
        assert by_design(read(text)) == RUNS
        assert by_design(read(text, "cpu_time ~ name"))["new"][0] == 7.25 / 2
    aggregates = read(json.dumps({"benchmarks": [row for row in rows if "_" in row["name"]]}))
    frame = pd.DataFrame(RUNS)
    np.testing.assert_allclose(
        [*aggregates.summary, aggregates.counts], frame.agg(["mean", "std", "count"])
    )
    with pytest.raises(ValueError, match="--benchmark_repetitions"):
        read(json.dumps({"benchmarks": [rows[0], rows[7]]}))


def test_benchmarks_in_other_units_are_converted_and_doubted():
    text = json.dumps({"benchmarks": list(google_rows(("ns", "us")))})
    assert by_design(read(text))["new"] == pytest.approx([1000 * time for time in RUNS["new"]])
    assert "--drop time_unit" in read(text).doubts[0].remedy
    assert read(text, drop="time_unit").doubts == ()


@pytest.mark.parametrize("decimal", ".,")
def test_jmh_as_csv(decimal):
    lines = [
        '"Benchmark","Mode","Threads","Samples","Score","Score Error (99.9%)","Unit","Param: k"'
    ]
    for k, times in enumerate(RUNS.values()):
        half = stats.t.interval(0.999, 3, scale=stats.sem(times))[1]
        lines.append(f'"sort","thrpt",1,4,"{np.mean(times):f}","{half:f}","ops/ms",{k}')
        lines.append(f'"sort:gc","thrpt",1,4,"0.000000",NaN,"counts",{k}')
    table = read("\r\n".join(lines).replace(".", decimal))
    assert (table.labels, table.larger_is_better) == ((0, 1), True)
    assert "JSON" in table.doubts[0].remedy
    np.testing.assert_allclose(table.summary, pd.DataFrame(RUNS).agg(["mean", "std"]), 1e-5)


def test_jmh_as_json():
    def result(name, mode="avgt", **data):
        return {
            "benchmark": name,
            "mode": mode,
            "threads": 1,
            "primaryMetric": {"scoreUnit": "ms/op", **data},
        }

    results = [result(name, rawData=[times[:2], times[2:]]) for name, times in RUNS.items()]
    forks = read(json.dumps(results))
    assert (by_design(forks), forks.doubts) == ({"old": [9.125] * 2, "new": [7.375, 7.5625]}, ())
    one_fork = read(json.dumps([result(name, rawData=[times]) for name, times in RUNS.items()]))
    assert (by_design(one_fork), "-f 5" in one_fork.doubts[0].remedy) == (RUNS, True)
    sampled = [
        result(
            name, "sample", rawDataHistogram=[[[[time - 1, 1], [time + 0.5, 2]] for time in times]]
        )
        for name, times in RUNS.items()
    ]
    with pytest.raises(ValueError, match="--where Mode=avgt"):
        read(json.dumps(results + sampled))
    assert by_design(read(json.dumps(results + sampled), where={"Mode": "sample"})) == RUNS


def test_cv_results():
    results = {
        "mean_fit_time": np.array([0.1, 0.2]),
        "param_depth": np.ma.masked_array([3, 0], [False, True], dtype=object),
        "params": [{"depth": 3}, {}],
        **{f"split{at}_test_score": row for at, row in enumerate(pd.DataFrame(RUNS).to_numpy())},
        "mean_test_score": np.mean([*RUNS.values()], axis=1),
        "std_test_score": np.std([*RUNS.values()], axis=1),
        "rank_test_score": np.array([1, 2]),
    }
    frame = pd.DataFrame(results)
    for data in (results, frame, io.StringIO(frame.to_csv())):
        table = ocbac.read_results(data)
        assert (by_design(table), table.paired) == ({3: RUNS["old"], "none": RUNS["new"]}, True)
        assert "not independent" in table.notes[0]
    result = ocbac.select_best(results, best="max")
    assert (result.best, result.guarantee) == (3, None)


@pytest.mark.parametrize("agents", [[None], [1, 2, 3]])
def test_mesa_at_each_runs_last_step(agents):
    rows = [
        {"RunId": at, "iteration": run, "Step": step, "plan": plan, "wait": wait * step / (2 + run)}
        | ({"AgentID": agent, "wealth": agent * wait} if agent else {})
        for at, (plan, run, wait) in enumerate(LONG.itertuples(index=False))
        for step in range(3 + run)
        for agent in agents
    ]
    table = ocbac.read_results(rows, "wait ~ plan")
    assert (by_design(table), table.doubts) == (RUNS, ())
    if agents[0]:
        assert "earlier row" in ocbac.read_results(rows, "wealth ~ plan").doubts[0].reason


def test_netlogo_spreadsheet_with_runs_of_different_lengths():
    text = """"BehaviorSpace results (NetLogo 6.4.0)","Spreadsheet version 2.0"
"min-pxcor","max-pxcor"
"-16","16"
"[run number]","1","1","2","2","3","3","4","4"
"doors","1",,"1",,"2",,"2",
"[reporter]","[step]","wait","[step]","wait","[step]","wait","[step]","wait"
"[mean]","0.5","9","1","9","0.5","9","0.5","9"

"[all run data]","[step]","wait","[step]","wait","[step]","wait","[step]","wait"
,"0","0","0","0","0","0","0","0"
,"1","1.5","1","7","1","2.5","1","2.75"
,,,"2","1.25",,,,
"""
    assert by_design(read(text, "wait ~ doors")) == {1: [1.5, 1.25], 2: [2.5, 2.75]}


def ods(rows):
    spaces = {"office": "office", "table": "table", "text": "text"}
    declared = " ".join(
        f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{key}:1.0"' for key in spaces
    )
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        file.writestr(
            "content.xml",
            f"<office:document-content {declared}><office:body><office:spreadsheet>"
            f'<table:table table:name="Runs">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return archive.getvalue()


def ods_row(*cells, times=1, across=1):
    row = f'<table:table-row table:number-rows-repeated="{times}">'
    for value in cells:
        kind = f'"float" office:value="{value}"' if isinstance(value, float) else '"string"'
        row += f'<table:table-cell table:number-columns-repeated="{across}"'
        row += "/>" if value is None else f" office:value-type={kind}><text:p>{value}</text:p>"
        row += "</table:table-cell>" * (value is not None)
    return row + "</table:table-row>"


def test_ods_with_the_empty_rows_that_libreoffice_writes():
    rows = ods_row(*RUNS) + "".join(map(ods_row, *RUNS.values()))
    assert by_design(read(ods(rows + ods_row(None, times=1_048_000, across=1024)))) == RUNS


def test_xls_with_times():
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet, clock = book.add_sheet("Runs"), xlwt.easyxf(num_format_str="[h]:mm:ss")
    for column, (name, waits) in enumerate(RUNS.items()):
        sheet.write(0, column, name)
        for row, hours in enumerate(waits, 1):
            sheet.write(
                row, column, datetime.timedelta(hours=3 * hours) / datetime.timedelta(1), clock
            )
    book.save(saved)
    assert by_design(read(saved.getvalue())) == {
        name: [10_800 * each for each in waits] for name, waits in RUNS.items()
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ods(ods_row(1.5, times=10**6, across=10**4)), "limit"),
        (ods(ods_row(times=10**6) + ods_row(1.5, across=10**3)), "over the limit of 20,000,000"),
        (ods(ods_row('<text:s text:c="4000000000"/>')), "unpack to more"),
        ("[" * 10**6, "nested more than 50 deep"),
        ("[{}" + ",{}" * 10**7 + "]", "more than 20,000,000 values"),
        (json.dumps([{f"k{at}": 1} for at in range(5000)]), "over the limit of 20,000,000"),
    ],
    ids=range(6),
)
def test_small_files_that_would_fill_the_memory(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_tools_tables_after_editing():
    steps = "".join(
        f"{at},0,{plan.upper() if at == 0 else plan},0\n{at},1,{plan},{wait}\n"
        for at, (plan, _, wait) in enumerate(LONG.itertuples(index=False))
    )
    assert by_design(read("Run Id,step,plan,wait\n" + steps, "wait ~ plan")) == RUNS
    splits = pd.DataFrame(RUNS).T.rename(columns="Split{} Test Score".format)
    assert by_design(read(splits.to_csv(index_label="Param Plan"))) == RUNS
    results = [{"command": name, "times": RUNS[name], "exit_codes": [0.0] * 4} for name in RUNS]
    assert read(json.dumps({"results": results})).doubts == ()
    results[0]["exit_codes"].pop()
    assert "'old' failed" in read(json.dumps({"results": results})).doubts[0].reason


def test_google_benchmark_with_empty_cells():
    rows = pd.DataFrame(google_rows())
    with pytest.raises(ValueError, match="'name' is empty"):
        read(rows.assign(name=None).to_csv(index=False))
    rows.loc[0, "time_unit"] = None
    assert by_design(read(rows.to_csv(index=False))) == RUNS
