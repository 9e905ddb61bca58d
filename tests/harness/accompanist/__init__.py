"""Sounds for testing and measuring the accompanist."""
