"""Tables, plots and small controls that know nothing of the session."""
