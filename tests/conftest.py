from hypothesis import settings

# The same examples on every run, and no failures that only mean a busy machine.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")
