"""Reading and writing files."""

from fejer.io._formats import read, read_program, write
from fejer.io._text import FileError, FileWarning

__all__ = ["FileError", "FileWarning", "read", "read_program", "write"]
