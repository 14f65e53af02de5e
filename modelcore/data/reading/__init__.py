"""The steps from a file to columns of cells, which all readers share.

A source becomes a ``Grid`` of rows (``sources``, then ``text`` or ``workbooks``). Its first rows
give the ``Layout``. The rest is its body, which ``table`` turns into ``Column`` objects. A column
keeps its cells as written until a reader asks for numbers or dates, so that a fault in a column
that nobody needs does no harm.
"""
