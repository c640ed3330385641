"""A stored result as one HTML page, and the network as a drawing."""
