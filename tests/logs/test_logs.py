"""Each way to save a table gives its numbers, or an error that names the cause."""

import gzip
import json
import warnings
import zipfile

import numpy as np
import pytest

import keybudget as kb
from project import ROOT

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

INPUTS = ROOT / "tests" / "data" / "inputs"
NAMES = ["bob", "eve"]
TABLE = [[-66.5, -75], [-61, -80.25]]


@pytest.fixture
def read(tmp_path):
    def read(content, columns, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return kb.read_log(path, columns, **options).tolist()

    return read


@pytest.mark.parametrize("columns", [NAMES, [0, 1], ["BOB ", 1]])
@pytest.mark.parametrize(
    "text",
    [
        "bob,eve\n-66.5,-75\n-61,-80.25",
        " Bob , EVE \r\n-66.5 , -75\r\r-61, -80.25\n\n\x1a",
        "bob;eve\n-66,5;-75\n-61;-80,25\n",
        "bob|eve\n-66,5|-75\n-61|-80,25\n",
        "bob\teve\n−66,5\t−75\n–61\t−８０,25\n",
        "  bob    eve\n-66,5 \t-75\n  -61   -80,25  \n",
        '"bob","eve"\n"-66,5","-75"\n"-61","-80,25"\n',
        "sep=;\nbob;eve\n-66.5;-75\n-6.1e1;-8025E-2\n",
        "Roof, day 2; dry\n\nbob,eve\n-66.5,-75\n# a pause\n-61,-80.25\n",
        "Rate,100\nGain,3\nDate,2024-03-01\n\nbob,eve,n\n-66.5,-75,1\n-61,-80.25,2\n",
        "Rate,100\nGain,3\nbob,eve\n-66.5,-75\n-61,-80.25\n",
        "Roof,,\nbob,eve,\n-66.5,-75,\n-61,-80.25,\n",
        "bob,eve\n-66.5,-75,\n-61,-80.25,\n",
        "bob,eve\ndBm,[dBm]\n-66.5,-75\n-61,-80.25\n",
        "# bob and eve\n# bob eve\n-66.5 -75\n-61 -80.25\n",
        '% a 5", "dish\n%bob,eve\n-66.5,-75\n-61,-80.25\n',
        'bob,eve,note\n-66.5,-75,"a, b\nand ""c"""\n-61,-80.25,5" dish\n',
        "bob,eve,note\n-66.5,-75,a;b\n-61,-80.25,c;d\n",
        "bob;eve;note\n-66,5;-75;a, b, c\n-61;-80,25;d, e, f\n",
        "bob\teve\tall\n-66.5\t-75\t1,2,3\n-61\t-80.25\t4,5,6\n",
        "bob,eve,all\n-66.5,-75,1|2|3\n-61,-80.25,4|5|6\n",
        "bob,\teve\n-66.5,\t-75\n-61,\t-80.25\n",
        '{"gain": 3}\nbob,eve\n-66.5,-75\n-61,-80.25\n',
        "bob,eve\n-66.5 dBm,-75°C\n-61 dBm,-80.25°C\n",
        "bob;eve\n-66,5dBm;-75 %\n-61dBm;-80,25 %\n",
        "bob eve\n-66.5 dBm -75 dBm\n-61 dBm -80.25 dBm\n",
    ],
)
def test_forms(read, text, columns):
    assert read(text, columns) == TABLE


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("-66,5 -75\n-61 -80,25\n", [0, 1], TABLE),
        ("-66,5;-75,5\n-61,5;-80,5\n", [0], [[-66.5], [-61.5]]),
        ("-66,5 -75,5\n-61,5 -80,5\n", [0], [[-66.5], [-61.5]]),
        ("Roof test\n-66.5,-75\n-61,-80.25\n", [0, 1], TABLE),
        ("1,5\n2,6\n", [1, 0, 1], [[5, 1, 5], [6, 2, 6]]),
        ("a,b\n1,5\n2,6\n", [0], [[1], [2]]),
        ("a,b\n1,5\n2,6\n", "a", [[1], [2]]),
        ("level\n1,5\n2,6\n", "level", [[1.5], [2.6]]),
        ("level, dBm\n1,5\n2,6\n", "level, dBm", [[1.5], [2.6]]),
        ("Bob level\n1\n2\n", "bob level", [[1], [2]]),
        ("Date,2024-03-01\nt,a\n0.5,7\n1,8\n", [1], [[7], [8]]),
        ("2024-03-01 roof\nt,a\n0.5,7\n1,8\n", [1], [[7], [8]]),
        ("2024-03-01,,\nt,a,b\n0.5,7,1\n1,8,1\n", ["a"], [[7], [8]]),
        ("level\n-71 dBm\n-72 dBm\n", "level", [[-71], [-72]]),
        ("level unit\n-71 dBm\n-72 dBm\n", "level", [[-71], [-72]]),
        ("2400 MHz,5 GHz\n-71,-72\n", "5 GHz", [[-72]]),
        ("2.4 GHz\nt,a\n0.5,7\n1,8\n", [1], [[7], [8]]),
        ("0.1\t-52,-55\n0.2\t-53,-57\n", [0], [[0.1], [0.2]]),
        ("-66.5,-75,1|2|3\n-61,-80.25,4|5|6\n", [0, 1], TABLE),
        ('# {"gain": 3}\nbob,eve,\n-66.5,-75,\n-61,-80.25,\n', NAMES, TABLE),
        ('-66.5 -75 {"n":1}\n-61 -80.25 {"n":2}\n', [0, 1], TABLE),
        ("7", np.int64(0), [[7]]),
        ('Roof\n"1",-66.5,-75\n"2",-61,-80.25\n', [1, 2], TABLE),
        ("Rate,100\n\n1,-66.5,-75\n2,-61,-80.25\n", [1, 2], TABLE),
        ("#,a\n1,5\n2,6\n", ["#", "a"], [[1, 5], [2, 6]]),
        ("time,2400\n0.5,-66\n", ["2400"], [[-66]]),
        ("Bob (dBm)  Eve (dBm)\n-66 -75\n", ["eve (dbm)"], [[-75]]),
        ("time a b\n2024-03-01 10:00:00 1 2\n", ["a"], [[1]]),
        ("time a b\n2024-03-01 10:00:00 1 2\n", [2], [[2]]),
        ("time a b\ns dB dB\n2024-03-01 10:00:00 1 2\n", [2], [[2]]),
        ("date time a b\n2024-03-01 10:00:00 1 2\n", [2], [[1]]),
        ("2024-03-01 10:00:00,69\n2024-03-01 11:00:00,70\n", [1], [[69], [70]]),
        ("10:00:00,125 -66,5\n10:00:00,250 -61,5\n", [1], [[-66.5], [-61.5]]),
        ("a;b\n1,234;5\n", ["a"], [[1.234]]),
        ("a,b\n1.234,5\n987,5\n", ["a"], [[1.234], [987]]),
        ("a\tb\n1,234\t0,5\n", ["a"], [[1.234]]),
    ],
)
def test_what_the_file_itself_settles(read, text, columns, expected):
    assert read(text, columns) == expected


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Stärke µW", e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")]
    + [("Úroveň", "cp1250"), ("уровень", "cp1251"), ("ισχύς", "cp1253")]
    + [("表示", "cp932"), ("强度", "gbk"), ("세기", "cp949")],
)
def test_encodings(read, name, encoding):
    content = f"n;{name}\r\n1;-66,5\r\n".encode(encoding)
    assert read(content, [name.upper()]) == read(content, [1]) == [[-66.5]]


@pytest.mark.parametrize(
    ("text", "columns", "options", "expected"),
    [
        ("1,5\n2,6\n", [0], {"delimiter": ","}, [[1], [2]]),
        ("1,5\n2,6\n", [0], {"decimal": ","}, [[1.5], [2.6]]),
        ("level\n1,5\n", [0], {"decimal": ","}, [[1.5]]),
        ("a\tb\n1,234\t5\n", ["a"], {"decimal": ","}, [[1.234]]),
        ("a\tb\n1,234\t5\n", ["a"], {"decimal": "."}, [[1234]]),
        ("a;b\n1.234;5\n", ["a"], {"decimal": ","}, [[1234]]),
        ("a\tb\n987\t5\n1.024\t5\n", ["a"], {"decimal": ","}, [[987], [1024]]),
        ("a;b\n1.234;0,5\n", ["a", "b"], {"decimal": ","}, [[1234, 0.5]]),
        ('a,b\n"1,234.5",5\n', ["a"], {"decimal": "."}, [[1234.5]]),
        ("a;b\n1\xa0234,5;5\n", ["a"], {"decimal": ","}, [[1234.5]]),
        ("Rate,100\n1.5,2,3\n4,5,6\n", [1], {"first_line": 2}, [[2], [5]]),
        ("a,b\nlevel,level\n1.5,2\n", ["b"], {"first_line": 3}, [[2]]),
        (",0,1\n0,5.5,6\n1,7,8\n", [1], {"first_line": 2}, [[5.5], [7]]),
        ("id,2400\n1,5.5\n2,6\n", [1], {"first_line": 2}, [[5.5], [6]]),
        ("0.1\t-52,-55\n0.2\t-53,-57\n", [1], {"delimiter": ","}, [[-55], [-57]]),
        ("2400,2450\n1.5,2\n", ["2450"], {"first_line": 2}, [[2]]),
    ],
)
def test_an_ambiguity_names_the_option_that_ends_it(
    read, text, columns, options, expected
):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(text, columns)
    assert read(text, columns, **options) == expected


@pytest.mark.parametrize("columns", [["a", "b"], [0, 1]])
@pytest.mark.parametrize("line", [2, 3, 4])
@pytest.mark.parametrize(
    "cell",
    [
        "x",
        "-inf",
        "1e999",
        "#DIV/0!",
        "1_0",
        "10²",
        "5-",
        "(5)",
        "-",
    ],
)
def test_a_non_number_gives_its_line(read, cell, line, columns):
    lines = ["a,b", "1.5,2", "3,4", "5,6"]
    lines[line - 1] = f"{cell},7"
    with pytest.raises(ValueError, match=rf"log.csv: line {line}\b"):
        read("\n".join(lines), columns)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("", [0], "empty"),
        ("a,b\n", ["a"], "no rows below the header"),
        ("a,b\n,2\n", ["a"], "no row has"),
        ("only words\n", [0], "no numbers"),
        ("Roof\nBob,Eve\ndB,dB\n1,2\n", ["bob", "al"], "'al'.* are 'Bob', 'Eve'"),
        ("Bob,Eve\n1,2\n", ["al"], "'al'.* are 'Bob', 'Eve'"),
        ("1.5,2\n3,4\n", ["2"], "no header"),
        ("1.5,2\n", [2], "columns are 0 to 1"),
        ("a,A \n1.5,2\n", ["a"], r"ambiguous: columns \[0, 1\]"),
        ("a\nfault\n1\n", ["a"], "line 2"),
        ("ERR,-75\n-61,-80\n-62,-81\n", [0, 1], "line 1"),
        ("t,a\n2024-03-01 10:00,about 7\n2024-03-01 11:00,8\n", [1], "line 2"),
        ("at,a\nhall,fault\nlab,7\nhall,8\n", [1], "line 2"),
        ("t\n2024-03-01\n2024-03-02\n", ["a"], "the columns are 't'"),
        ("-66x\n-61\n", [0], "line 1"),
        ("-75\n-61,-80\n-62,-81\n", [1], "line 1"),
        ("a,b\n1.5,2\n3,5,4\n", ["b"], "line 3.*3 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", ["b"], "line 2 has 4 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", [1], "line 2 has 4 cells"),
        ("t;a\n0,5;1;2\n1,5;3;4\n", [1], "3 cells, more than the 2 names"),
        ("Time,level\n0.5,1,2\n1.5,3,4\n", [1], "3 cells, more than the 2 names"),
        ("x,y,z,w\nt,a\n0.5,1,2\n1.5,3,4\n", [1], "more than the 2 names in line 2"),
        ("t,a\n0.5,1;2\n1.5,3;4\n", ["a"], "line 2.*holds a list"),
        ('t,a\n0.5,"[-1, -2]"\n', ["a"], "line 2.*holds a list"),
        ("a,b\n1 dBm,2\n3 mW,4\n", ["a"], "line 3: '3 mW'.*unit.*'1 dBm' in line 2"),
        ("a,b\n5 dB,2\n3,4\n", ["a"], "line 3: '3'.*unit.*'5 dB' in line 2"),
        ("a,b\n3,4\n5 dB,2\n", [0], "line 3: '5 dB'.*unit.*'3' in line 2"),
        ("a,b\n1 mW,2\n3 MW,4\n", [0], "line 3.*unit"),
        ("a\n1 dBm\n3 mW\n", [0], "line 3.*unit"),
        ("-71,-80\n-72,-81\n-70\n-69\n", [0, 1], "line 2.*first_line"),
        ("a,b\n1.5,2\nb,a\n3,4\n", ["a"], "line 3"),
        ("t,a\nmon,1\ntue,2\nTotal,3\n", ["a"], "line 4.*summary"),
        ('a,b\n1,"x\n2,y\n3,z\n', ["a"], "line 2.*quote"),
        ('a,b\n1,"\n2,"\n3,z\n', ["a"], "line 2.*quote"),
        ("a;b\n1.5;2\n2,5;2\n", ["a"], "'1.5' in line 2 and '2,5' in line 3"),
    ],
)
def test_refusals(read, text, columns, message):
    with pytest.raises(ValueError, match=message):
        read(text, columns)


@pytest.mark.parametrize(
    "late", ["3 dB;4\n", "3.5;4\n", "3;4;5\n", '3;"4\n' + "x" * 10**6], ids=range(4)
)
def test_a_change_of_format_far_down(read, late):
    with pytest.raises(ValueError, match="line 5002"):
        read("a;b\n" + "1,5;2\n" * 5000 + late, ["a"])


@pytest.mark.parametrize(
    ("text", "kept", "message"),
    [
        ("a,b,c\n1,,x\n ,2,x\n3,4,\n,,\n5,6,x\n", [3, 5], "dropped 3 rows.*2, 3, 5"),
        ("a,b\n1,2\n\ufeffa,b\n3,4\n", [1, 3], "1 row repeating the header"),
        ("a,b\n1 s,2 s\na,b\n3 s,4 s\n", [1, 3], "1 row repeating the header"),
        ("a,b\n1,2\n#2,3\n3,4\n", [1, 3], r"1 row commented out \(line 3"),
        ("a,b\n1,-75\n2,-76\n3,-77\n4,-7", [1, 2, 3, 4], r"cut short \(line 5"),
        ("t,a,b\n0,1,2\n1,3,4\nGesamt,4,6\n", [1, 3, 4], r"word.*line 4"),
    ],
)
def test_warnings(read, text, kept, message):
    with pytest.warns(UserWarning, match=message) as caught:
        assert [row[0] for row in read(text, ["a", "b"])] == kept
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("columns", [["a", "b"], [0, 1]])
@pytest.mark.parametrize("line", [2, 3, 4])
@pytest.mark.parametrize("row", ["NaN,7", "7,NA", "-nan,null", "#N/A,7", "n/a,None"])
def test_a_word_for_no_reading_is_an_empty_cell(read, row, line, columns):
    lines = ["a,b", "1.5,2", "1.5,2"]
    lines.insert(line - 1, row)
    with pytest.warns(UserWarning, match=rf"dropped 1 row .*\(line {line}\)"):
        assert read("\n".join(lines), columns) == [[1.5, 2], [1.5, 2]]


@pytest.mark.parametrize("columns", [NAMES, [0, 1]])
@pytest.mark.parametrize("short", [1, 2, 30])
@pytest.mark.parametrize("form", [",.", ";,", "\t.", " ."])
def test_a_column_that_runs_out(read, form, short, columns):
    text = "bob_eve\n-66.5_-75\n-61_-80.25\n" + "-70.5\n" * short
    with pytest.warns(UserWarning, match=f"dropped {short} rows? with too few cells"):
        assert read(text.translate(str.maketrans("_.", form)), columns) == TABLE


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("Roof test\n0 1 2\n1 3 4\n", 1),
        ("t a\n0.5 1 2\n1.5 3 4\n", 1),
        ("Log\nRoof, day two\n0.5,1,2\n1.5,3,4\n", 2),
    ],
)
def test_a_title_that_may_be_a_header_is_reported(read, text, line):
    with pytest.warns(UserWarning, match=rf"fewer cells than the data.*line {line}\)"):
        assert read(text, [1]) == [[1], [3]]
    assert read(text, [1], first_line=line + 1) == [[1], [3]]


@pytest.mark.parametrize("columns", [["rssi"], [1]])
@pytest.mark.parametrize(
    "text",
    [json.dumps([{"t": 1, "rssi": -71}] * 400, indent=n) for n in (None, 2)]
    + [json.dumps({"rssi": [-71] * 2000}, indent=2), "[[1, -71], [2, -72]]"]
    + ['lora/up {"t": 1, "rssi": -71}\n' * 2],
    ids=range(5),
)
def test_json_is_named(read, text, columns):
    with pytest.raises(ValueError, match="JSON.*arrays to kb.Measured"):
        read(text, columns)


@pytest.mark.parametrize(
    ("name", "columns", "message"),
    [
        ("antennas.csv", [1, 2], "4 cells, more than the 3 names"),
        ("antennas.csv", ["signal", "noise"], "4 cells, but the header .* has 3"),
        ("antennas.tsv", [1], "'-52,-55,-54'.* holds a list"),
        ("antennas.tsv", ["signal"], "'-52,-55,-54'.* holds a list"),
        ("uplinks.txt", ["rssi"], "JSON"),
    ],
)
def test_logs_that_are_refused(name, columns, message):
    with pytest.raises(ValueError, match=message):
        kb.read_log(INPUTS / name, columns)


@pytest.mark.parametrize("columns", [NAMES, [0, 1]])
def test_logs_that_are_read(columns):
    both = [[-71, -80], [-72, -81]]
    assert kb.read_log(INPUTS / "units.csv", columns).tolist() == both
    with pytest.warns(UserWarning, match=r"2 rows with too few cells \(line 4, 5\)"):
        assert kb.read_log(INPUTS / "unequal.csv", columns).tolist() == both
    with pytest.warns(UserWarning, match=r"2 rows with .* NaN \(line 3, 4\)"):
        table = kb.read_log(INPUTS / "not_a_number.csv", columns)
    assert table.tolist() == [[-71, -80], [-69, -82]]


@pytest.mark.parametrize(
    ("name", "columns", "first_row"),
    [
        ("row_names.csv", [1, 2], [-59.4, -86.6]),
        ("row_names.csv", NAMES, [-59.4, -86.6]),
        ("short_units_row.csv", [0, 1], [-59, -87]),
        ("short_units_row.csv", NAMES, [-59, -87]),
        ("title_with_comma.csv", [1, 2], [-59, -87]),
    ],
)
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_lines_above_the_data_that_are_narrower(
    read, name, columns, first_row, delimiter
):
    text = (INPUTS / name).read_text("utf-8").replace(",", delimiter)
    table = read(text, columns)
    assert table[0] == first_row and len(table) == 3


@pytest.mark.parametrize(
    "text",
    [
        '"n","signal","noise"\n1,-52,-55,-95\n2,-53,-57,-95\n',
        '"n","signal","noise"\n"1","-52","-55","-95"\n"2","-53","-57","-95"\n',
        '"time","signal","noise"\n"10:00",-52,-55,-95\n"10:01",-53,-57,-95\n',
        "time,signal,noise\ns,dBm,dBm\n0.1,-52,-55,-95\n0.2,-53,-57,-95\n",
        "time,signal,noise\n\n0.1,-52,-55,-95\n\n0.2,-53,-57,-95\n",
    ],
)
@pytest.mark.parametrize("columns", [[1, 2], ["signal", "noise"]])
def test_a_list_in_a_row_is_not_taken_for_those_forms(read, text, columns):
    with pytest.raises(ValueError, match="4 cells"):
        read(text, columns)


@pytest.mark.parametrize(
    "title", ["Roof test north\n", "Roof test\n", "a b c d e\n", ""]
)
def test_a_position_that_can_be_counted_in_two_ways(read, title):
    text = title + (INPUTS / "units_apart.txt").read_text("utf-8").partition("\n")[2]
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert read(text, [0, 1])[0] == [-59, -87]
        assert read(text, [0, 4])[0] == [-59, 11]
        assert not any("may be" in str(warning.message) for warning in caught)
        assert read(text, [0, 2])[0] == [-59, -87]
    assert any("-60, -82, but they may be -60, 11" in str(w.message) for w in caught)


def test_a_date_and_its_time_can_be_counted_in_two_ways(read):
    rows = "2024-03-01 10:00:00 -59 -87\n2024-03-01 10:00:01 -61 -80\n"
    assert read(rows, [1, 2]) == read(rows, [2, 3]) == [[-59, -87], [-61, -80]]
    with pytest.warns(UserWarning, match="to be -80, but they may be -61"):
        read("Roof test north\n" + rows, [2])


def test_a_damaged_cell_does_not_change_the_counting(read):
    text = "-59 dBm -87 dBm 11\n-61 dBm -8x dBm 11\n-60 dBm -82 dBm 11\n"
    with pytest.raises(ValueError, match="line 2"):
        read(text, [0, 2])


@pytest.mark.parametrize("missing", [[-200], -200.0, np.array([-200, 127])])
def test_a_declared_code_drops_its_rows(missing):
    path = INPUTS / "bob_not_heard.csv"
    whole = np.loadtxt(path, delimiter=",", skiprows=1)
    with pytest.warns(UserWarning, match="dropped 20 rows with a code"):
        table = kb.read_log(path, NAMES, missing=missing)
    assert np.array_equal(table, whole[whole[:, 0] != -200])
    assert np.array_equal(kb.read_log(path, NAMES), whole)
    assert np.array_equal(kb.read_log(path, "eve", missing=missing), whole[:, 1:])


def test_an_empty_line_in_a_single_column_is_an_empty_cell(read):
    with pytest.warns(UserWarning, match=r"dropped 1 row .*\(line 3\)"):
        assert read("a\n1\n\n2\n\n\n", "a") == [[1], [2]]


def test_files_that_are_not_text(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "log.xlsx", "w") as archive:
        archive.writestr("sheet.xml", "1,2\n")
    for content in (
        (tmp_path / "log.xlsx").read_bytes(),
        gzip.compress(b"1,2\n"),
        np.arange(500.0).tobytes(),
        np.random.default_rng(0).bytes(5000),
    ):
        with pytest.raises(ValueError, match="not a text file"):
            read(content, [0])
    with pytest.raises(ValueError, match="not a file"):
        kb.read_log(tmp_path, [0])
    with pytest.raises(FileNotFoundError):
        kb.read_log(tmp_path / "absent.csv", [0])


def test_size_limit(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(ValueError, match="limit of 200 MB"):
        kb.read_log(tmp_path / "large.csv", [0])


@pytest.mark.parametrize(
    "argument",
    [{"columns": c} for c in ([], None, [-1], [1.5], [True], {"a", "b"})]
    + [{"path": 3}, {"delimiter": "ab"}, {"decimal": ";"}, {"first_line": 0}]
    + [{"missing": m} for m in ("-200", [None], True)],
)
def test_bad_arguments(argument):
    with pytest.raises(ValueError, match=next(iter(argument))):
        kb.read_log(**{"path": "log.csv", "columns": [0]} | argument)


SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))]


def random_log(rng):
    """Return the rows of a random log, a function to save them, and what is in it."""

    def pick(*options):
        return options[rng.integers(len(options))]

    delimiter, decimal = pick(",", ";", "\t", " ", "   "), pick(".", ",")
    style = pick(".1f", ".2f", ".6f", ".4e", ".0f")
    width, height = rng.integers(2, 5), pick(3, 4, 10, 50)
    numbers = rng.normal(pick(-70, 0, 500), 20, (height, width))
    rows = [[format(x, style) for x in row] for row in numbers]
    table = np.array(rows, dtype=float)
    rows = [[cell.replace(".", decimal) for cell in row] for row in rows]
    names = ["Bob", "Ève", "µ1", "Gain"][:width]
    wanted = rng.permutation(width)[: rng.integers(2, width + 1)]
    table = table[:, wanted]
    if pick(True, False):
        at = rng.integers(width + 1)
        texts = pick(["Süd", "a, b", "c;d e"], ["10:00:01"], ["2024-03-01 10:00"])
        rows = [[*row[:at], pick(*texts), *row[at:]] for row in rows]
        names.insert(at, "note")
        wanted += wanted >= at
    header = pick([names], [])
    columns = pick(wanted, [names[i].upper().replace("Μ", "µ") for i in wanted])
    title = pick([], ["Roof test"], ["# run 2, roof; dry", ""])
    if title == ["Roof test"] and delimiter[0] == " " and not header:
        title = ["Roof"]  # two words could be a header that lacks a name, and warn
    quote_all, end = pick(False, False, True), pick("\n", "\r\n", "\r")
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")

    def save(rows):
        lines = [
            delimiter.join(f'"{c}"' if quote_all or delimiter[0] in c else c for c in r)
            for r in header + rows
        ]
        return "".join(line + end for line in title + lines).encode(encoding)

    first_line = len(title + header) + 1
    return rows, save, columns if header else wanted, wanted, table, first_line


@pytest.mark.parametrize("seed", SEEDS)
def test_random_forms_give_the_same_numbers(read, seed):
    rng = np.random.default_rng(seed)
    for _ in range(50):
        rows, save, columns, _, table, _ = random_log(rng)
        assert read(save(rows), columns) == table.tolist(), save(rows)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_damage_is_reported_with_its_line(read, seed):
    rng = np.random.default_rng(seed)
    for _ in range(50):
        rows, save, columns, wanted, _, first_line = random_log(rng)
        row, column = rng.integers(len(rows)), rng.choice(wanted)
        damage = [["fault"], ["NaN"], ["1.2.3"], ["-5x"], [], ["1", "2"]]
        rows[row][column : column + 1] = damage[rng.integers(len(damage))]
        told = (ValueError, UserWarning)  # a warning is raised in these tests
        with pytest.raises(told, match=rf"line {first_line + row}\b"):
            read(save(rows), columns)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_text_gives_finite_numbers_or_a_plain_error(read, seed):
    rng = np.random.default_rng(seed)
    pieces = [*'ab12,,;\t  \n\n\n"#.-\0é', "1.5", "dB", "a,b\n", "1,2\n"]
    for _ in range(200):
        text = "".join(rng.choice(np.array(pieces, object), rng.integers(1, 20)))
        columns = [[0], [1, 0], ["a"], ["b", 0]][rng.integers(4)]
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                table = np.array(read(text, columns))
            except ValueError as error:
                assert any(
                    x in str(error)
                    for x in ("line", "column", "no row", "pass", "file")
                )
            else:
                assert table.shape[1] == len(columns) and np.isfinite(table).all()


ORPHANED = (INPUTS / "orphaned_cell.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("columns", [["snr"], [3]])
@pytest.mark.parametrize("first_line", [3, 4])
def test_rows_whose_last_cell_opens_the_next_line_are_refused(
    read, columns, first_line
):
    with pytest.raises(ValueError, match="line 2 looks like the end of a row.*Line 6"):
        read(ORPHANED, columns, first_line=first_line)


def test_such_rows_are_refused_after_a_spreadsheet_has_padded_them(read):
    lines = [line + "," * (5 - line.count(",")) for line in ORPHANED.splitlines()]
    with pytest.raises(ValueError, match="line 2 looks like the end of a row"):
        read("\n".join(lines), ["snr"])


@pytest.mark.parametrize(
    "text", [ORPHANED.replace("-101,", ""), "a,b,snr\n1,2\n3,4,5\n6,7,8\n9\n"]
)
def test_one_sign_of_such_rows_gives_a_warning(read, text):
    with pytest.warns(UserWarning) as caught:
        read(text, ["snr"], first_line=3)
    said = [str(warning.message) for warning in caught]
    assert any("the end of a row" in text and "(line 2)" in text for text in said)


@pytest.mark.parametrize(
    ("text", "column", "first_line"),
    [
        ("time,snr,rssi\n10:00,6.25\n10:01,5.5,-99\n10:02,4,-101\n", "snr", 3),
        ("time,snr,rssi\n0,6.25\n1,5.5,-99\n2,4,-101\n", "snr", 3),
        ("25,-97\n10:01,5.5,-99\n10:02,4,-101\n", 1, 2),
    ],
)
def test_a_first_row_that_is_only_cut_short_can_be_skipped(
    read, text, column, first_line
):
    assert read(text, [column], first_line=first_line) == [[5.5], [4]]
