"""Sweeps over named networks and over any option of `run`, in which each trial is kept.

`layout` checks what was asked and lays it out as cells, one for each point. A cell and a trial's
number make a job, which `measuring` does in a worker. `conduct` keeps each answer in the
checkpoint, and `tables` and `plots` are made from those answers alone.
"""
