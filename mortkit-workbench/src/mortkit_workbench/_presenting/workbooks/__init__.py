"""Results as an Excel workbook.

Every command describes its results as JSON records, so a workbook is made from those, and a
plugin's command gets one with no work. `contents` sorts the records into tables, `sources` says
where they came from, `charts` chooses what to draw, and `writer` hands it all to XlsxWriter.
`results` turns the results of Python calls into the same records.
"""
