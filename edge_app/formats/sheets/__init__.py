"""Text files and workbooks as people save them, and the plain tables in them."""
