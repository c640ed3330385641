"""`layercast bench`: the codec beside its peers, and whole runs beside a bare socket loop."""
