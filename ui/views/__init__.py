"""The panels of the window. Each shows the shared session."""
