"""What-ifs: edits to the tables of a case, and how the results then differ."""
