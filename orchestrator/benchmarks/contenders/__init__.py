"""Whatever is timed at coding: our codec, and one file for each peer."""
