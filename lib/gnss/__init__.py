"""Satellite receivers, and a parser for what they send. Nothing here waits."""
