"""Reading and writing files."""

from fejer.io._text import FileError, FileWarning

__all__ = ["FileError", "FileWarning"]
