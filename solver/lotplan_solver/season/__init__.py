"""Turns shifts and payment terms into periods, and hours back into moments. The methods never see a date."""
