"""Run by binary.py: a workbook on standard input; for each sheet, a JSON line of its name and one of its rows."""

import json
import sys
from io import BytesIO

from python_calamine import CalamineWorkbook, SheetTypeEnum


def main() -> None:
    workbook = CalamineWorkbook.from_filelike(BytesIO(sys.stdin.buffer.read()))
    for sheet in workbook.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet:
            rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            print(json.dumps(sheet.name))
            print(json.dumps(rows, default=lambda moment: {"date": str(moment)}))


if __name__ == "__main__":
    main()
