"""The instructor's side of the workbook, built on nbgrader."""
