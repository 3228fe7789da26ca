"""Reading, writing and removing files so that none is lost."""
