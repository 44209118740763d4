"""The numbers and figures of the source papers, one module for each."""
