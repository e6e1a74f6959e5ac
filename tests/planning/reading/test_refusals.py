"""Files that cannot be read are refused with the cause and the place."""

import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from safestock.planning._reading._sources import files as _files
from tests.planning.histories import as_long, read, shop

WIDE = shop().to_csv(lineterminator="\n")
LONG = as_long(shop()).to_csv(index=False, lineterminator="\n")


def workbook(frame, **options):
    buffer = io.BytesIO()
    frame.to_excel(buffer, **options)
    return buffer.getvalue()


CASES = {
    "empty": ("", "the file is empty"),
    "blank": ("\ufeff \n,,\n", "the file is empty"),
    "header only": ("date,a\n", "only one row"),
    "binary": (np.random.default_rng(0).bytes(3000), "binary"),
    "cut gzip": (gzip.compress(WIDE.encode())[:200], "compressed file is damaged or cut short"),
    "packed twice": (gzip.compress(gzip.compress(WIDE.encode())), "compressed twice"),
    "page": ("<html><body><table></table></body></html>", "HTML"),
    "no dates": ("a,b\n5,2\n3,4\n", "no column or row of dates.*--date-column"),
    "no numbers": ("date,a\n2024-01-01,x\n2024-01-02,y\n", "no column holds quantities"),
    "cut in a row": (WIDE[: WIDE.rindex(",")], "row 43, column D.*cut short"),
    "cut in a date": (WIDE + "2024-02-1", "row 44, column A.*cut short"),
    "cut in quotes": (LONG + '2024-02-12,"bo', "row 170, column B.*never closed"),
    "cut workbook": (workbook(shop())[:3000], "damaged, cut short"),
    "bad date": (WIDE.replace("2024-01-20", "2024-02-31"), "row 21, column A: '2024-02-31'"),
    "bad first date": (WIDE.replace("2024-01-01", "2024-1x-01"), "row 2, column A"),
    "blank dates": (re.sub("2024-01-2.,nut", ",nut", LONG), "column A.*needs a date; 10 rows"),
    "late year": (LONG.replace("2024-01-20,nut", "2204-01-20,nut"), "row 63, column A.*mistyped"),
    "early year": (WIDE.replace("2024-01-20", "0224-01-20"), "row 21, column A.*mistyped"),
    "next year": (WIDE.replace("2024-01-20", "2025-01-20"), "row 21, column A.*mistyped"),
    "centuries": ("date,a\n2024-01-01,1\n2024-01-02,1\n9024-01-03,1\n", "limit of 40,000"),
    "date twice": (WIDE.replace("2024-01-20", "2024-01-19"), "row 20 and row 21 are both for"),
    "unquoted comma": (LONG.replace("20,nut,", "20,nut,1,"), "row 63, column D.*quotation marks"),
}


@pytest.mark.parametrize("case", CASES)
def test_refusal(tmp_path, case):
    content, message = CASES[case]
    with pytest.raises(ValueError, match=f"^demand.csv: .*{message}"):
        read(tmp_path, content)


def test_a_file_over_the_limit_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(_files, "MAX_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="over the limit of 1 MB"):
        read(tmp_path, WIDE * 1000)
    packed = io.BytesIO(workbook(shop()))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", " " * 3_000_000)
    with pytest.raises(ValueError, match="unpacks to 3 MB"):
        read(tmp_path, packed.getvalue())


def test_a_stray_cell_in_the_far_corner_does_not_fill_memory(tmp_path):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(buffer)
    with pytest.raises(ValueError, match="1,048,576 rows by 16,384 columns"):
        read(tmp_path, buffer.getvalue())

    small, large = io.BytesIO(workbook(pd.DataFrame([[1]]), engine="odf")), io.BytesIO()
    with zipfile.ZipFile(small) as source, zipfile.ZipFile(large, "w") as archive:
        for name in source.namelist():
            part = source.read(name).replace(
                b"<table:table-row", b'<table:table-row table:number-rows-repeated="900000000"'
            )
            archive.writestr(name, part)
    with pytest.raises(ValueError, match="limit of 50,000,000 cells"):
        read(tmp_path, large.getvalue())
