"""The live page, and the loopback server that feeds it from the simulator."""
