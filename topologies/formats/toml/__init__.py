"""Layercast's own topology file, the one format that holds all of the model."""
