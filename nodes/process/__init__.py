"""All the I/O of a node: its process, socket, files and control pipe."""
