"""Serial ports, the wire protocol, and a driver for each board and motor controller."""
