"""The pane beside the tables: why the selected unit, owner or constraint is as it is."""
