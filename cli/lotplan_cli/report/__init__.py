"""The plan as one self-contained page, for someone who must be convinced of it."""
