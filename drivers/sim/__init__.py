"""A PV device, a sky, and instruments that answer on loopback sockets."""
