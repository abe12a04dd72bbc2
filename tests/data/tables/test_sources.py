import gzip
import io
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlwt

from rfrate.data.reading import read_columns, read_rates
from rfrate.data.tables import limits, sources
from rfrate.errors import DataWarning, ReadError, SettingError

TEXT = "Date,A,B\n2024-01-15,1.5,9.1\n2024-01-16,2.5,9.2\n"
ROWS = [["Date", "Rate (%)"], *([date(2024, 1, 15 + n), 4.125 + n] for n in range(3))]


def xlsx(number_format="General", **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = number_format
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Rates"), xlwt.easyxf(num_format_str="DD/MM/YY")
    for number, (day, rate) in enumerate(rows):
        sheet.write(number, 0, day, dated)
        sheet.write(number, 1, rate)
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def ods(rows):
    pd.DataFrame(rows[1:], columns=rows[0]).to_excel(file := io.BytesIO(), engine="odf")
    return file.getvalue()


def edited(content, member, old, new):
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[member]
    return zipped(members | {member: members[member].replace(old, new)})


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "my rates.xlsx"  # the content decides, not the extension
    path.write_text(TEXT)
    with path.open() as text, path.open("rb") as binary:
        for source in (path, str(path), text, binary):
            assert list(read_rates(source, "A")) == [1.5, 2.5]
        assert not text.closed


def test_standard_input_gives_several_columns_in_one_pass(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    assert [list(rates) for rates in read_columns("-", ["b", "a"])] == [[9.1, 9.2], [1.5, 2.5]]


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *[(name, "Date;Dépôt €") for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")],
        *[("utf-16-le", "Date;Dépôt"), ("utf-16-be", "Date;Dépôt"), ("cp1251", "Дата;Ставка")],
        *[("cp932", "日付;金利"), ("gb18030", "日期;利率"), ("cp949", "날짜;금리")],
    ],
)
def test_encodings(read, encoding, header):
    rates = read(f"{header}\r\n15.01.2024;1,5\r\n16.01.2024;2,5\r\n".encode(encoding))
    assert (rates.name, list(rates)) == (header.split(";")[1], [1.5, 2.5])


def test_a_named_encoding(read):
    content = "Data;Stopa średnia\n2024-01-15;1,5".encode("cp1250")
    assert read(content, encoding="cp1250").name == "Stopa średnia"
    with pytest.raises(ReadError, match=r"not utf-8 text.*encoding="):
        read(content, encoding="utf-8")
    with pytest.raises(SettingError, match="Unknown encoding 'polish'"):
        read(content, encoding="polish")


@pytest.mark.parametrize("write", [lambda rows: xlsx(Rates=rows), xls, ods])
def test_workbooks(read, write):
    rates = read(write(ROWS))
    assert rates.to_dict() == {pd.Timestamp(day): rate for day, rate in ROWS[1:]}
    assert rates.attrs["units"] == "percent"


def test_cells_formatted_as_percentages_are_read_as_shown(read):
    rows = [["Date", "Rate"], [date(2024, 1, 15), 0.0407], [date(2024, 1, 16), 0.035]]
    in_ods = edited(
        ods(rows), "content.xml", b'"float" office:value="0.0', b'"percentage" office:value="0.0'
    )
    for content in (xlsx("0.00%", A=rows), xlsx("0.000%", A=rows), in_ods):
        rates = read(content)
        assert (list(rates), rates.attrs["units"]) == ([4.07, 3.5], "percent")
    assert list(read(xlsx('0.00"%"', A=rows))) == [0.0407, 0.035]


def test_an_old_workbook_may_hide_a_percent_format(read):
    with pytest.warns(DataWarning, match="formatted as percentages"):
        read(xls([ROWS[0], [date(2024, 1, 15), 0.0407], [date(2024, 1, 16), 0.035]]))


def test_stored_numbers_beside_typed_ones(read):
    assert list(read(xlsx(A=[*ROWS[:2], ["2024-01-16", "4,25"]]))) == [4.125, 4.25]


def test_covers_and_notes_are_passed_over(read):
    notes = [["Published", date(2024, 2, 1)], ["Version", 2]]
    assert len(read(xlsx(Cover=notes, Empty=[], Data=ROWS, Notes=[["Rates are final."]]))) == 3


def test_sheets(read):
    content = xlsx(Spot=ROWS, Forward=[ROWS[0], *([day, 9.5] for day, _ in ROWS[1:])])
    with pytest.raises(ReadError, match=r"sheet=.*'Spot', 'Forward'"):
        read(content)
    for choice in ({"sheet": "forward"}, {"sheet": 2}, {"sheet": "2"}, {"column": "Forward"}):
        assert list(read(content, **choice)) == [9.5] * 3
    with pytest.raises(ReadError, match="no sheet 'Par'"):
        read(content, sheet="Par")


def test_lines_pasted_into_one_column(read):
    assert list(read(xlsx(A=[[line] for line in TEXT.split()]), "B")) == [9.1, 9.2]


def test_archives(read):
    archive = zipped({"Metadata.csv": "Code,Note\nA,A rate", "Data.csv": TEXT})
    for content in (gzip.compress(TEXT.encode()), archive):
        assert list(read(content, "A")) == [1.5, 2.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"<!DOCTYPE html><p>Too many requests", "HTML"),
        (b'[{"date": "2024-01-15", "value": [1.5]}]', "JSON"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)), "binary"),
        (xlsx(A=ROWS)[:900], "damaged"),
        (xls(ROWS)[:900], "damaged"),
        (gzip.compress(TEXT.encode())[:20], "damaged"),
        (zipped({"photo.png": "x"}), "no CSV"),
    ],
    ids=range(8),
)
def test_what_is_no_table(read, content, message):
    with pytest.raises(ReadError, match=message):
        read(content)


def test_what_is_no_file(tmp_path):
    for source, message in [
        (tmp_path / "absent.csv", r"Cannot open .*absent\.csv"),
        (tmp_path, "Cannot open"),
        (TEXT, "StringIO"),
        ([1.5, 2.5], "from a list"),
    ]:
        with pytest.raises(ReadError, match=message):
            read_rates(source)


def test_limits_on_bytes(read, tmp_path, monkeypatch):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(ReadError, match="100,000,000 bytes"):
        read_rates(path)
    monkeypatch.setattr(sources, "MAX_BYTES", 1000)
    lines = "1.5\n" * 1000
    for content in (lines, gzip.compress(lines.encode()), zipped({"a.csv": lines})):
        with pytest.raises(ReadError, match="1,000 bytes"):
            read(content)


def test_the_limit_on_rows(read, monkeypatch):
    assert limits.MAX_ROWS == 2_000_000
    monkeypatch.setattr(limits, "MAX_ROWS", 2000)
    with pytest.raises(ReadError, match="2,000 rows"):
        read("1\n" * 2001)


def test_limits_on_shape(read):
    far_cell = edited(xlsx(A=ROWS), "xl/worksheets/sheet1.xml", b'r="B4"', b'r="XFD1048576"')
    for content, message in [
        ("1," * limits.MAX_COLUMNS + "1", "50,000 columns"),
        ("1," * 30_000 + "\n1" * 1000, "20,000,000 cells"),
        (far_cell, "20,000,000 cells"),
    ]:
        with pytest.raises(ReadError, match=message):
            read(content)


def test_a_formula_error_is_reported_and_not_available_is_missing(read):
    assert read(xlsx(A=[*ROWS, [date(2024, 2, 1), "#N/A"]])).attrs["skipped"] == 1
    with pytest.raises(ReadError, match=r"row 5 .*'#DIV/0!'"):
        read(xlsx(A=[*ROWS, [date(2024, 2, 1), "#DIV/0!"]]))


def test_a_workbook_whose_zip_headers_disagree_on_a_time_is_read():
    content = bytearray(xlsx(Rates=ROWS))
    for member in zipfile.ZipFile(io.BytesIO(content)).infolist():
        content[member.header_offset + 10] ^= 1  # the local header's time of modification
    pd.testing.assert_series_equal(
        *(read_rates(io.BytesIO(each)) for each in (content, xlsx(Rates=ROWS)))
    )
