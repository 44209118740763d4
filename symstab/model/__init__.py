"""Models, and the readers and writers of their file formats."""
