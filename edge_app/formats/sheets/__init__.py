"""Text files and workbooks as people save them, as rows of cells."""
