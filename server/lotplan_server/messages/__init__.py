"""Checks requests and reads them into the solver's types, and writes its results as responses."""
