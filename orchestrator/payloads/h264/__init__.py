"""`--codec h264`: a small base layer, and refinements that each code what is still missing."""
