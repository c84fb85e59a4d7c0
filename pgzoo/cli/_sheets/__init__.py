"""Files of numbers, as people, spreadsheets and other programs save them.

`load` knows nothing of variables. It decides each matter once for the whole file, in this order:

    source     the bytes, and their encoding
    literals   JSON and other programs' lists, which need none of what follows
    workbook   the cells of .xlsx, once its `archive` is found harmless; or else
    text       the cells of the `records`, between the `separator`
    layout     the `body` among titles, header, units and footnotes, and its `columns`
    notation   the decimal mark, and thousands

What comes out is a `Table` of `Column`s, whose headings `roles` interprets.
"""
