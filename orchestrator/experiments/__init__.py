"""Schemes compared over many random networks: sweeps, and the paper's figures."""
