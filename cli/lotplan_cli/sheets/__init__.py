"""Spreadsheets: from the bytes of a file to cells, from cells to requests, and from plans back to files."""
