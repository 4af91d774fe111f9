"""Text files and workbooks as rows of text.

`opening` picks the `Cells` that can read a file, and they give it out a `Chunk` at a time.
"""
