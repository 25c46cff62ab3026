"""Hand-built models: a bare file and its cells.

`HandBuilt(book)` reads a file as Excel does, with no built-ins and no special sheets:

- `numbers(cells, inputs, formulas, rand)` works out any cells for a batch of other values or draws, and
  `values` is the same with text and errors.
- `precedents(cell)` are the cells that a formula uses, `reached(cells)` all those behind some totals, and
  `draws(cells)` the RAND() calls among them.

`reader/tables/companion` makes a `SpreadsheetModel` of such a file, with the checks in `saved` and `pasted`.
"""

from xlcstm.reader.handbuilt.workbook import HandBuilt

__all__ = ["HandBuilt"]
