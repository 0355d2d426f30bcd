"""Fields in text files and workbooks: from characters to cells, from cells to a table, and from a table to fields."""

from solver.readers.tables.layouts import arrange
from solver.readers.tables.programs import read_table
from solver.readers.tables.table import Table
from solver.readers.tables.text import decode
from solver.readers.tables.workbooks import read_workbook

__all__ = ["Table", "arrange", "decode", "read_table", "read_workbook"]
