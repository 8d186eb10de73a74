"""The desktop side of LifeLink: command line, simulator and client."""
