"""Reading tables of numbers from files. Nothing here knows of spectra.

Bytes become a grid of cells (files, text, workbook). One table is chosen from the grid (sections), and its
header and its numbers are found (cells, header, layout). What is no measurement is then dropped (cleaning).
"""

from solvers.tables.cleaning import clean
from solvers.tables.law_files import read_numbers
from solvers.tables.options import ReadingOptions
from solvers.tables.reading import TableLike, read_table
from solvers.tables.table import Table, listing

__all__ = ["ReadingOptions", "Table", "TableLike", "clean", "listing", "read_numbers", "read_table"]
